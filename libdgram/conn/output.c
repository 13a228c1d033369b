#include "libdgram/conn/output.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "libdgram/conn/feature.h"
#include "libdgram/conn/operation.h"
#include "libdgram/conn/port_names.h"
#include "libdgram/conn/waiter.h"
#include "protocol/extensions.h"
#include "util/array.h"

static void output_failed(dgram_conn *conn, int error)
{
	if (error == EAGAIN) {
		/* The leader has to start polling for room. */
		if (conn->output.state != CONGESTED)
			waiters_notify(conn, ANY_KEY);
		conn->output.state = CONGESTED;
		return;
	}
	/* Only the end of the input says that the broker is done with our page, so read on. */
	conn->output.state = SHUT;
	conn->connection.reset |= error == ECONNRESET;
	if (error != EPIPE && error != ECONNRESET)
		shutdown(conn_socket(conn), SHUT_WR);
}

static void output_found_room(dgram_conn *conn)
{
	conn->output.state = FLOWING;
	FEATURES_CALL(writable, conn);
	waiters_notify(conn, ANY_KEY);
}

static bool frame_is_datagram(const struct frame *frame)
{
	return frame->type == FRAME_SEND || frame->type == FRAME_REPLY;
}

static bool frames_have_datagram(const struct frame *frames, size_t count)
{
	while (count > 0 && !frame_is_datagram(&frames[count - 1]))
		count--;
	return count > 0;
}

bool output_flush(dgram_conn *conn)
{
	struct output *output = &conn->output;

	while (output->count > 0 && output->state != SHUT) {
		size_t count = MIN(output->count, WIRE_PACKET_FRAMES);

		if (send(conn_socket(conn), output->frames, count * sizeof(struct frame),
		         MSG_DONTWAIT | MSG_NOSIGNAL) < 0) {
			output_failed(conn, errno);
			break;
		}
		output->written += frames_have_datagram(output->frames, count);
		output->count -= count;
		memmove(output->frames, output->frames + count,
		        output->count * sizeof(struct frame));
		if (output->state == CONGESTED)
			output_found_room(conn);
	}
	return output->count == 0;
}

void output_resume(dgram_conn *conn)
{
	output_found_room(conn);
	output_flush(conn);
}

bool output_pump(dgram_conn *conn)
{
	struct list *producers = &conn->output.producers;
	struct producer *producer;
	bool pumped = false;

	while ((producer = list_shift(producers, struct producer, node))) {
		if (!producer->produce(conn, producer)) {
			list_prepend(producers, &producer->node);
			break;
		}
		pumped = true;
	}
	if (pumped)
		output_flush(conn);
	return pumped;
}

int output_drain(struct operation *operation)
{
	int result = 0;

	while (result == 0 && operation->conn->output.count > 0)
		result = operation_wait(operation, AWAIT_BROKER, ANY_KEY);
	return result;
}

/* Makes room for up to `wanted` frames, by writing if memory is short. Returns for how many. */
static size_t output_make_room(dgram_conn *conn, size_t wanted)
{
	struct output *output = &conn->output;

	if (array_reserve(&output->frames, &output->capacity, output->count + wanted) < 0)
		output_flush(conn);
	return MIN(wanted, output->capacity - output->count);
}

int output_reserve(dgram_conn *conn, size_t *count, struct frame **frames)
{
	struct output *output = &conn->output;

	if (output->state == SHUT || (output->count >= WIRE_PACKET_FRAMES && !output_flush(conn)))
		return -EAGAIN;
	*count = output_make_room(conn, MIN(*count, WIRE_PACKET_FRAMES - output->count));
	*frames = output->frames + output->count;
	return *count > 0 ? 0 : -EAGAIN;
}

int output_commit(dgram_conn *conn, size_t count, bool gather)
{
	struct output *output = &conn->output;

	invariant(output->count + count <= MIN(output->capacity, WIRE_PACKET_FRAMES));
	output->count += count;
	if (gather && output->count < WIRE_PACKET_FRAMES)
		return 0;
	if (output_flush(conn) || gather)
		return 0;
	output->count -= count;
	return -EAGAIN;
}

void output_append(dgram_conn *conn, const struct frame *frame)
{
	struct output *output = &conn->output;

	if (output->state == SHUT)
		return;
	if (output_make_room(conn, 1) == 0)
		output_failed(conn, ENOMEM);
	else
		output->frames[output->count++] = *frame;
}

/* Says whether there was anything to introduce. */
static bool output_introduce(dgram_conn *conn, const struct frame *frame)
{
	struct frame names[2];
	size_t count = port_names_introduce(conn, frame, names);

	for (size_t i = 0; i < count && conn->connection.extensions & EXTENSION_NAMES; i++)
		output_append(conn, &names[i]);
	return count > 0;
}

int output_put(struct operation *operation, const struct frame *frame, bool gather)
{
	for (;;) {
		struct frame *space;
		size_t count = 1;
		int result = port_names_check(operation->conn, frame);

		if (result == 0)
			result = output_reserve(operation->conn, &count, &space);
		/* Another thread may introduce other names during a wait, so each try does it anew.
		 */
		if (result == 0 && output_introduce(operation->conn, frame))
			result = output_reserve(operation->conn, &count, &space);
		if (result == 0) {
			*space = *frame;
			result = output_commit(operation->conn, 1, gather);
		}
		if (result != -EAGAIN)
			return result;
		result = operation_wait(operation, AWAIT_BROKER, ANY_KEY);
		if (result < 0)
			return result;
	}
}

int output_put_fds(struct operation *operation, struct frame frame, const int *fds, size_t count)
{
	dgram_conn *conn = operation->conn;
	int result = 0;

	frame.flags |= FRAME_DESCRIPTORS;
	while (result == 0 && (result = port_names_check(conn, &frame)) == 0) {
		if (output_flush(conn))
			output_introduce(conn, &frame);
		if (conn->output.state != SHUT && output_flush(conn)) {
			int socket = conn_socket(conn);

			if (socket_send_fds(socket, &frame, sizeof(frame), fds, count) >= 0)
				return 0;
			if (socket >= 0 && errno != EAGAIN && errno != EPIPE && errno != ECONNRESET)
				return -errno;
			output_failed(conn, errno);
		}
		result = operation_wait(operation, AWAIT_BROKER, ANY_KEY);
	}
	return result;
}

void output_post(dgram_conn *conn, const struct frame *frame)
{
	output_introduce(conn, frame);
	output_append(conn, frame);
	output_flush(conn);
}

/* Puts frames ahead of the one at `index`, if there is memory. Returns how many. */
static size_t output_insert(struct output *output, size_t index, const struct frame *frames,
                            size_t count)
{
	if (count == 0 ||
	    array_reserve(&output->frames, &output->capacity, output->count + count) < 0)
		return 0;
	memmove(&output->frames[index + count], &output->frames[index],
	        (output->count - index) * sizeof(*frames));
	memcpy(&output->frames[index], frames, count * sizeof(*frames));
	output->count += count;
	return count;
}

void output_reconnect(dgram_conn *conn)
{
	struct output *output = &conn->output;
	size_t kept = 0;

	for (size_t i = 0; i < output->count; i++)
		if (port_names_check(conn, &output->frames[i]) == 0)
			output->frames[kept++] = output->frames[i];
	if (kept < output->count)
		output->loss = EPROTONOSUPPORT;
	output->count = kept;
	for (size_t i = 0; i < output->count; i++) {
		struct frame names[2];

		i += output_insert(output, i, names,
		                   port_names_introduce(conn, &output->frames[i], names));
	}
	output_resume(conn);
}

void output_disconnect(dgram_conn *conn, bool abrupt)
{
	struct output *output = &conn->output;
	size_t kept = 0;

	for (size_t i = 0; i < output->count; i++) {
		struct frame *frame = &output->frames[i];

		if (frame->type == FRAME_SEND)
			frame->flags |= FRAME_UNMETERED;
		if (frame_is_datagram(frame))
			output->frames[kept++] = *frame;
	}
	output->count = kept;
	output->state = SHUT;
	if (abrupt && output->written != output->confirmed)
		output->loss = ECONNRESET;
	output->confirmed = output->written;
}
