/* The classic calls: the handle API with the handle, the flags and the timeout left implicit. */
#include <limits.h>
#include <string.h>

#include "libdgram/bus/messaging/delivery.h"
#include "util/cleanup.h"

static _Atomic bool corked;
/* The other models of thread-local storage would link the dynamic loader in beside libc. */
static _Thread_local int thread_timeout __attribute__((tls_model("initial-exec"))) = DGRAM_FOREVER;

/* A negative short is the port with the same bits. Out of range gives 0, which is refused. */
static uint64_t classic_port(int port)
{
	return port >= SHRT_MIN && port <= DGRAM_PORT_MAX ? (uint16_t)port : 0;
}

int dgram_send(int dst_port, short src_port, const char *data)
{
	return dgram_conn_send(dgram_default(), dgram_local(classic_port(dst_port)),
	                       classic_port(src_port), data, DGRAM_LEN, corked ? DGRAM_MORE : 0,
	                       thread_timeout);
}

struct classic_result {
	char *data;
	uint64_t source;
};

static void classic_copy(void *to, const struct frame *frame)
{
	struct classic_result *result = to;

	memcpy(result->data, frame->data, DGRAM_LEN);
	result->source = frame_local_source(frame);
}

static int classic_await(dgram_conn *conn, uint64_t port, struct classic_result *result)
{
	struct dgram_message message;

	if (dgram_conn_receive_batch(conn, port, &message, 1, 0, thread_timeout) < 0)
		return -1;
	fds_close(message.fds, message.fd_count);
	memcpy(result->data, message.data, DGRAM_LEN);
	result->source = message.from.site ? message.via : message.from.port;
	return 0;
}

int dgram_receive(short dst_port, short *src_port, char *data)
{
	dgram_conn *conn = dgram_default();
	uint64_t port = classic_port(dst_port);
	struct classic_result result = { 0 };

	result.data = data;
	if (port == 0 || !data)
		return fail_with(EINVAL);
	if (!delivery_take_quickly(conn, port, classic_copy, &result) &&
	    classic_await(conn, port, &result) < 0)
		return -1;
	/* A source that a short cannot name cannot be answered, and must not pass for another. */
	if (src_port)
		*src_port = (short)(result.source > DGRAM_PORT_MAX ? 0 : result.source);
	return DGRAM_LEN;
}

int dgram_init(void)
{
	struct dgram_stamp self;

	return dgram_conn_self(dgram_default(), &self);
}

int dgram_bind(int port)
{
	return dgram_conn_bind(dgram_default(), classic_port(port), 0);
}

int dgram_unbind(int port)
{
	return dgram_conn_unbind(dgram_default(), classic_port(port));
}

int dgram_cork(int on)
{
	corked = on;
	return on ? 0 : dgram_flush();
}

int dgram_flush(void)
{
	return dgram_conn_flush(dgram_default(), 0, thread_timeout);
}

int dgram_set_timeout(int milliseconds)
{
	if (milliseconds < DGRAM_FOREVER)
		return fail_with(EINVAL);
	thread_timeout = milliseconds;
	return 0;
}
