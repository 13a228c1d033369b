/*
 * Questions that the broker answers at once, with rows and then a result. Each is safe to ask
 * twice, so one that a restart cuts short is put to the next broker.
 */
#include <stdlib.h>

#include "libdgram/conn/conn.h"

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
	free(query);
}

static struct query *query_new(dgram_conn *conn, uint32_t *serial)
{
	struct query *query = calloc(1, sizeof(*query));

	*serial = conn_next_serial(conn);
	if (query && table_add(&conn->queries, &query->entry, table_key(*serial)) == 0)
		return query;
	free(query);
	return NULL;
}

/* Waits for the result, and frees the request. */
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
		query->response.rows = NULL;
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

/* This one is not safe to repeat, and once it has gone no signal may hide what became of it. */
int query_with_fds(struct operation *operation, struct frame frame, const int *fds, size_t count)
{
	struct operation brief = { .conn = operation->conn,
		                   .timeout = BROKER_WAIT_MS,
		                   .uninterruptible = true };
	struct query *query = query_new(operation->conn, &frame.ticket);

	if (!query)
		return -ENOMEM;

	int result = output_put_fds(operation, frame, fds, count);

	if (result < 0) {
		query_free(operation->conn, query);
		return result;
	}
	/* A restart while it waited for the socket was none of its business. */
	query->done = false;
	query->error = 0;
	return query_finish(&brief, query, NULL);
}

/* `response` may be NULL. */
int query_make(struct operation *operation, struct frame frame, struct response *response)
{
	int result;

	do {
		result = operation_connect(operation);
		if (result == 0)
			result = query_try(operation, &frame, response);
	} while (result == -ECONNRESET);
	return result;
}

/* A whole public call that is one request. */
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

int dgram_conn_unique(dgram_conn *conn, uint64_t *port, unsigned flags)
{
	return query_value(conn, (struct frame){ .type = FRAME_UNIQUE }, flags, port);
}

ssize_t dgram_conn_purge(dgram_conn *conn, uint64_t port, unsigned flags)
{
	uint64_t count;

	if (port == 0)
		return fail_with(EINVAL);
	return query_value(conn, (struct frame){ .type = FRAME_PURGE, .to = port }, flags, &count) <
	                       0
	               ? -1
	               : (ssize_t)count;
}

void query_on_row(dgram_conn *conn, const struct frame *frame)
{
	struct query *query = table_find(&conn->queries, struct query, table_key(frame->serial));

	if (!query || query->error)
		return;

	struct response *response = &query->response;

	if (response->count == query->capacity) {
		size_t capacity = 2 * query->capacity + 1;
		struct frame *rows = reallocarray(response->rows, capacity, sizeof(*rows));

		if (!rows) {
			query->error = ENOMEM;
			return;
		}
		response->rows = rows;
		query->capacity = capacity;
	}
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
	waiters_notify(conn, frame->serial);
}

void queries_disconnect(dgram_conn *conn)
{
	table_for_each(query, &conn->queries, struct query) {
		if (!query->done)
			query->error = ECONNRESET;
		query->done = true;
	}
}

void queries_free(dgram_conn *conn)
{
	table_for_each(query, &conn->queries, struct query)
		query_free(conn, query);
}
