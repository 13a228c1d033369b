/*
 * Questions that the broker answers at once, with rows and then a result. Each is safe to ask
 * twice, so one that a restart cuts short is put to the next broker.
 */
#include <stdlib.h>

#include "libdgram/handle.h"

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

static int request_try(struct operation *operation, struct frame *frame, struct response *response)
{
	dgram_conn *conn = operation->conn;
	struct request *request = calloc(1, sizeof(*request));

	frame->serial = conn_next_serial(conn);
	if (!request || table_add(&conn->requests, &request->entry, table_key(frame->serial)) < 0) {
		free(request);
		return -ENOMEM;
	}
	output_post(conn, frame);

	int result = 0;

	while (result == 0 && !request->done)
		result = operation_wait(operation, AWAIT_BROKER, frame->serial);
	if (result == 0)
		result = -request->error;
	if (result == 0 && response) {
		*response = request->response;
		request->response.rows = NULL;
	}
	request_free(conn, request);
	return result;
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
