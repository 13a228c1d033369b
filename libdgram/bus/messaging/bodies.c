#include "libdgram/bus/messaging/bodies.h"

#include <stdlib.h>

#include "libdgram/conn/connection.h"
#include "util/bytes.h"

struct incoming {
	struct table_entry entry; /* by the id of its message */
	struct assembly assembly;
	char *bytes;
};

static struct incoming *incoming_find(dgram_conn *conn, uint32_t message)
{
	return table_recall(&conn->bodies, struct incoming, table_key(message));
}

static void incoming_free(dgram_conn *conn, struct incoming *incoming)
{
	if (!incoming)
		return;
	table_remove(&conn->bodies, &incoming->entry);
	free(incoming->bytes);
	free(incoming);
}

static int incoming_new(dgram_conn *conn, const struct frame *first)
{
	if (first->size > DGRAM_MESSAGE_MAX || incoming_find(conn, first->message))
		return -EPROTO;

	struct incoming *incoming = calloc(1, sizeof(*incoming));

	if (!incoming ||
	    table_add(&conn->bodies, &incoming->entry, table_key(first->message)) < 0) {
		free(incoming);
		return -ENOMEM;
	}
	incoming->assembly.size = first->size;
	/* Only the last frame says whether there is a topic to keep too. */
	incoming->bytes = bytes_new(body_extent(first->size) + DGRAM_PORT_NAME_MAX);
	if (!incoming->bytes)
		return -ENOMEM;
	memset(incoming->bytes + first->size, 0, body_extent(first->size) - first->size);
	return 0;
}

size_t bodies_on_parts(dgram_conn *conn, const struct frame *frames, size_t count)
{
	int result = part_is_first(frames) ? incoming_new(conn, frames) : 0;
	struct incoming *incoming = incoming_find(conn, frames->message);
	size_t taken = 0;

	if (frames->flags & FRAME_ABORT) {
		incoming_free(conn, incoming);
		return 1;
	}
	if (result == 0 && incoming)
		taken = parts_read(&incoming->assembly, incoming->bytes, frames, count);
	if (taken == 0)
		connection_lost(conn, result < 0 ? -result : EPROTO);
	return MAX(taken, 1);
}

static int body_attach_long(dgram_conn *conn, struct frame *frame)
{
	struct incoming *incoming = incoming_find(conn, frame->run.message);

	if (!incoming || !assembly_fits(&incoming->assembly, frame))
		return -EPROTO;
	frame_set_body(frame, incoming->bytes);
	incoming->bytes = NULL;
	incoming_free(conn, incoming);
	return 0;
}

static int body_attach_short(struct frame *frame, size_t extra)
{
	struct frame_mark mark = frame->mark;
	uint32_t size = frame_is_mark(frame) ? 0 : frame_message_size(frame);
	char *body = malloc(body_extent(size) + extra);

	if (!body)
		return -ENOMEM;
	frame_pad(frame);
	memcpy(body, frame->data, DGRAM_LEN);
	body[size] = body[DGRAM_LEN] = '\0';
	frame->flags |= FRAME_LONG;
	frame->run.size = size;
	frame->run.code = 0;
	frame_set_body(frame, body);
	memcpy(frame->run.start + sizeof(body), &mark, sizeof(mark));
	return 0; /* NOLINT(clang-analyzer-unix.Malloc): the frame has it */
}

int body_attach(dgram_conn *conn, struct frame *frame, const char *topic)
{
	size_t extra = frame_is_event(frame) ? strlen(topic) + 1 : 0;
	int result = frame->flags & FRAME_LONG ? body_attach_long(conn, frame)
	                                       : body_attach_short(frame, extra);

	if (result == 0 && extra > 0)
		memcpy(frame_body(frame) + body_extent(frame->run.size), topic, extra);
	return result;
}

void body_skip(dgram_conn *conn, const struct frame *frame)
{
	if (frame_has_parts(frame))
		incoming_free(conn, incoming_find(conn, frame->run.message));
}

void bodies_free(dgram_conn *conn)
{
	table_for_each(incoming, &conn->bodies, struct incoming)
		incoming_free(conn, incoming);
}
