/*
 * Questions that the broker answers at once, with rows and then a result. Each is safe to ask
 * twice, so one that a restart cuts short is put to the next broker.
 */
#include <stdlib.h>

#include "libdgram/conn/conn.h"

struct request {
	struct table_entry entry; /* by serial */
	bool done;
	int error;
	struct response response;
	size_t capacity;
};

static void request_free(dgram_conn *conn, struct request *request)
{
	table_remove(&conn->requests, &request->entry);
	free(request->response.rows);
	free(request);
}

static struct request *request_new(dgram_conn *conn, uint32_t *serial)
{
	struct request *request = calloc(1, sizeof(*request));

	*serial = conn_next_serial(conn);
	if (request && table_add(&conn->requests, &request->entry, table_key(*serial)) == 0)
		return request;
	free(request);
	return NULL;
}

/* Waits for the result, and frees the request. */
static int request_finish(struct operation *operation, struct request *request,
                          struct response *response)
{
	dgram_conn *conn = operation->conn;
	int result = 0;

	while (result == 0 && !request->done)
		result = operation_wait(operation, AWAIT_BROKER, request->entry.key.words[0]);
	if (result == 0)
		result = -request->error;
	if (result == 0 && response) {
		*response = request->response;
		request->response.rows = NULL;
	}
	request_free(conn, request);
	return result;
}

static int request_try(struct operation *operation, struct frame *frame, struct response *response)
{
	struct request *request = request_new(operation->conn, &frame->serial);

	if (!request)
		return -ENOMEM;
	output_post(operation->conn, frame);
	return request_finish(operation, request, response);
}

/* This one is not safe to repeat, and once it has gone no signal may hide what became of it. */
int request_with_fds(struct operation *operation, struct frame frame, const int *fds, size_t count)
{
	struct operation brief = { .conn = operation->conn,
		                   .timeout = BROKER_WAIT_MS,
		                   .steadfast = true };
	struct request *request = request_new(operation->conn, &frame.ticket);

	if (!request)
		return -ENOMEM;

	int result = descriptors_put(operation, frame, fds, count);

	if (result < 0) {
		request_free(operation->conn, request);
		return result;
	}
	/* A restart while it waited for the socket was none of its business. */
	request->done = false;
	request->error = 0;
	return request_finish(&brief, request, NULL);
}

/* `response` may be NULL. */
int request_make(struct operation *operation, struct frame frame, struct response *response)
{
	int result;

	do {
		result = operation_attach(operation);
		if (result == 0)
			result = request_try(operation, &frame, response);
	} while (result == -ECONNRESET);
	return result;
}

/* A whole public call that is one request. */
int request_value(dgram_conn *conn, struct frame frame, unsigned flags, uint64_t *value)
{
	if (!conn || !value || flags != 0)
		return fail_with(EINVAL);

	struct operation operation = operation_begin_steadfast(conn);
	struct response response = { 0 };
	int result = request_make(&operation, frame, &response);

	*value = response.value;
	return (int)operation_end(&operation, result);
}

int dgram_conn_unique(dgram_conn *conn, uint64_t *port, unsigned flags)
{
	return request_value(conn, (struct frame){ .type = FRAME_UNIQUE }, flags, port);
}

ssize_t dgram_conn_purge(dgram_conn *conn, uint64_t port, unsigned flags)
{
	uint64_t count;

	if (port == 0)
		return fail_with(EINVAL);
	return request_value(conn, (struct frame){ .type = FRAME_PURGE, .to = port }, flags,
	                     &count) < 0
	               ? -1
	               : (ssize_t)count;
}

void request_on_row(dgram_conn *conn, const struct frame *frame)
{
	struct request *request =
		table_find(&conn->requests, struct request, table_key(frame->serial));

	if (!request || request->error)
		return;

	struct response *response = &request->response;

	if (response->count == request->capacity) {
		size_t capacity = 2 * request->capacity + 1;
		struct frame *rows = reallocarray(response->rows, capacity, sizeof(*rows));

		if (!rows) {
			request->error = ENOMEM;
			return;
		}
		response->rows = rows;
		request->capacity = capacity;
	}
	response->rows[response->count++] = *frame;
}

void request_on_result(dgram_conn *conn, const struct frame *frame)
{
	struct request *request =
		table_find(&conn->requests, struct request, table_key(frame->serial));

	if (!request)
		return;
	request->done = true;
	request->response.value = frame->result.value;
	if (!request->error)
		request->error = (int)frame->result.error;
	waiters_notify(conn, frame->serial);
}

void requests_detach(dgram_conn *conn)
{
	table_for_each(request, &conn->requests, struct request) {
		if (!request->done)
			request->error = ECONNRESET;
		request->done = true;
	}
}

void requests_free(dgram_conn *conn)
{
	table_for_each(request, &conn->requests, struct request)
		request_free(conn, request);
}
