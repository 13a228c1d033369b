#include "libdgram/conn/query.h"

#include <stdlib.h>

#include "libdgram/conn/operation.h"
#include "libdgram/conn/output.h"
#include "libdgram/conn/port_names.h"
#include "libdgram/conn/waiter.h"
#include "protocol/extensions.h"
#include "util/array.h"

struct query {
	struct table_entry entry; /* by serial */
	bool done;
	int error;
	struct response response;
	size_t capacity;
};

static void query_free(dgram_conn *conn, struct query *query)
{
	table_remove(&conn->queries, &query->entry);
	free(query->response.rows);
	fd_close(&query->response.fd);
	free(query);
}

static struct query *query_new(dgram_conn *conn, uint32_t *serial)
{
	struct query *query = calloc(1, sizeof(*query));

	*serial = conn_next_serial(conn);
	if (!query || table_add(&conn->queries, &query->entry, table_key(*serial)) < 0) {
		free(query);
		return NULL;
	}
	query->response.fd = -1;
	return query;
}

/* Waits for the result, and frees the query. */
static int query_finish(struct operation *operation, struct query *query, struct response *response)
{
	dgram_conn *conn = operation->conn;
	int result = 0;

	while (result == 0 && !query->done)
		result = operation_wait(operation, AWAIT_BROKER, query->entry.key.words[0]);
	if (result == 0)
		result = -query->error;
	if (result == 0 && response) {
		*response = query->response;
		query->response = (struct response){ .fd = -1 };
	}
	query_free(conn, query);
	return result;
}

static int query_try(struct operation *operation, struct frame *frame, struct response *response)
{
	struct query *query = query_new(operation->conn, &frame->serial);

	if (!query)
		return -ENOMEM;
	output_post(operation->conn, frame);
	return query_finish(operation, query, response);
}

int query_once(struct operation *operation, struct frame frame)
{
	return query_try(operation, &frame, NULL);
}

int query_with_fds(struct operation *operation, struct frame frame, const int *fds, size_t count)
{
	struct operation *brief = OPERATION_WITHIN(operation->conn, BROKER_ANSWER_MS);
	struct query *query = query_new(operation->conn, &frame.ticket);

	if (!query)
		return -ENOMEM;

	int result = output_put_fds(operation, frame, fds, count);

	if (result < 0) {
		query_free(operation->conn, query);
		return result;
	}
	/* A restart before the frame was sent has marked the query as failed, wrongly. */
	query->done = false;
	query->error = 0;
	return query_finish(brief, query, NULL);
}

int query_make(struct operation *operation, struct frame frame, struct response *response)
{
	int result;

	do {
		result = operation_require(operation, frame_extensions(&frame));
		if (result == 0)
			result = port_names_check(operation->conn, &frame);
		if (result == 0)
			result = query_try(operation, &frame, response);
	} while (result == -ECONNRESET && !operation->midway);
	return result;
}

int query_value(dgram_conn *conn, struct frame frame, unsigned flags, uint64_t *value)
{
	if (!conn || !value || flags != 0)
		return fail_with(EINVAL);

	struct operation operation = operation_begin_uninterruptible(conn);
	struct response response = { 0 };
	int result = query_make(&operation, frame, &response);

	*value = response.value;
	return (int)operation_end(&operation, result);
}

static void query_on_row(dgram_conn *conn, const struct frame *frame)
{
	struct query *query = table_find(&conn->queries, struct query, table_key(frame->serial));

	if (!query || query->error)
		return;

	struct response *response = &query->response;

	query->error = -array_reserve(&response->rows, &query->capacity, response->count + 1);
	if (!query->error)
		response->rows[response->count++] = *frame;
}

void query_on_result(dgram_conn *conn, const struct frame *frame)
{
	struct query *query = table_find(&conn->queries, struct query, table_key(frame->serial));

	if (!query)
		return;
	query->done = true;
	query->response.value = frame->result.value;
	if (!query->error)
		query->error = (int)frame->result.error;
	if (frame->flags & FRAME_DESCRIPTORS) {
		if (conn->packet.fd_count > 0)
			query->response.fd = fd_raise(fd_take(&conn->packet.fds[0]));
		if (query->response.fd < 0)
			query->error = EMFILE;
	}
	waiters_notify(conn, frame->serial);
}

static void queries_disconnect(dgram_conn *conn, bool broker_gone)
{
	(void)broker_gone;
	table_for_each(query, &conn->queries, struct query) {
		if (!query->done)
			query->error = ECONNRESET;
		query->done = true;
	}
}

static void queries_free(dgram_conn *conn)
{
	table_for_each(query, &conn->queries, struct query)
		query_free(conn, query);
}

static const struct handler query_frames[] = {
	{ FRAME_ROW, query_on_row },
	{ 0 },
};
static const struct handler query_results[] = { { ANY_OTHER_QUERY, query_on_result }, { 0 } };

INTERNAL const struct feature query_feature = {
	.frames = query_frames,
	.results = query_results,
	.disconnect = queries_disconnect,
	.finish = queries_free,
};
