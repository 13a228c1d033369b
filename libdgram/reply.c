/*
 * The server's side of a call. A classic server answers with a plain send, so the handle remembers
 * which reply ports it owes an answer. That is only a hint, which saves asking the broker.
 */
#include "libdgram/handle.h"

static bool in_reply_range(uint64_t port)
{
	return port >= WIRE_REPLY_PORT_FIRST && port <= DGRAM_PORT_MAX;
}

void reply_owe(dgram_conn *conn, uint64_t port, bool owed)
{
	if (!in_reply_range(port))
		return;

	uint64_t *word = &conn->answers_owed[(port - WIRE_REPLY_PORT_FIRST) / 64];
	uint64_t bit = UINT64_C(1) << port % 64;

	*word = owed ? *word | bit : *word & ~bit;
}

bool reply_owed(const dgram_conn *conn, uint64_t port)
{
	return in_reply_range(port) &&
	       conn->answers_owed[(port - WIRE_REPLY_PORT_FIRST) / 64] >> port % 64 & 1;
}

int dgram_conn_reply(dgram_conn *conn, const struct dgram_message *request, const void *data,
                     size_t size, unsigned flags)
{
	if (!conn || !request || flags & ~(unsigned)DGRAM_MORE)
		return fail_with(EINVAL);
	if (request->from.port == 0)
		return fail_with(EDESTADDRREQ);

	struct frame reply = {
		.type = FRAME_REPLY,
		.serial = request->call,
		.from = request->to.port,
		.connection = request->sender.connection,
	};
	int result = frame_address(&reply, request->from);

	if (result == 0)
		result = frame_fill(&reply, data, size);
	if (result < 0)
		return fail_with(-result);

	struct operation operation = operation_begin_steadfast(conn);

	reply_owe(conn, reply.to, false);
	return (int)operation_end(&operation, output_put(&operation, &reply, flags & DGRAM_MORE));
}
