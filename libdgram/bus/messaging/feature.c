/* Sending, receiving and calls: their frames, and what happens to them when the broker restarts. */
#include "libdgram/bus/messaging/feature.h"

#include "libdgram/bus/messaging/binding.h"
#include "libdgram/bus/messaging/bodies.h"
#include "libdgram/bus/messaging/call.h"
#include "libdgram/bus/messaging/delivery.h"
#include "libdgram/bus/messaging/flow.h"
#include "libdgram/bus/messaging/reply.h"
#include "libdgram/conn/query.h"
#include "libdgram/conn/waiter.h"

static void messaging_on_fetched(dgram_conn *conn, const struct frame *frame)
{
	conn->fetches--;
	(frame->to ? delivery_on_fetched : call_on_fetched)(conn, frame);
}

/* Each PING reports what the broker has dropped since the last, whoever asked. */
static void messaging_on_ping_result(dgram_conn *conn, const struct frame *frame)
{
	if (frame->result.value != 0)
		conn->output.loss = (int)frame->result.value;
	if (!conn->connection.page_shared)
		conn->connection.page->taken = frame->result.taken;
	waiters_notify(conn, ANY_KEY);
	query_on_result(conn, frame);
}

static const struct handler messaging_frames[] = {
	{ FRAME_DATAGRAM, .handle_batch = delivery_on_datagrams },
	{ FRAME_PART, .handle_batch = bodies_on_parts },
	{ FRAME_NAME, delivery_on_name },
	{ FRAME_CREDIT, flow_on_credit },
	{ FRAME_ANSWER, call_on_end },
	{ FRAME_FAILURE, call_on_end },
	{ 0 },
};

static const struct handler messaging_results[] = {
	{ FRAME_ASK, flow_on_result },
	{ FRAME_BIND, binding_on_result },
	{ FRAME_UNBIND, binding_on_result },
	{ FRAME_FETCH, messaging_on_fetched },
	{ FRAME_PING, messaging_on_ping_result },
	{ 0 },
};

static void messaging_restore(dgram_conn *conn)
{
	bindings_restore(conn);
	flows_restore(conn);
}

static void messaging_disconnect(dgram_conn *conn, bool broker_gone)
{
	bindings_disconnect(conn, broker_gone);
	flows_disconnect(conn);
	calls_disconnect(conn);
	replies_disconnect(conn);
	bodies_free(conn);
}

static void messaging_finish(dgram_conn *conn)
{
	bindings_free(conn);
	flows_free(conn);
	calls_free(conn);
	bodies_free(conn);
}

INTERNAL const struct feature messaging_feature = {
	.frames = messaging_frames,
	.results = messaging_results,
	.restore = messaging_restore,
	.writable = deliveries_resume,
	.disconnect = messaging_disconnect,
	.finish = messaging_finish,
};
