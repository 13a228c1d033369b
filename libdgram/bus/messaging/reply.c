#include "libdgram/bus/messaging/reply.h"

#include "libdgram/conn/message.h"
#include "libdgram/conn/operation.h"
#include "libdgram/conn/output.h"
#include "libdgram/conn/query.h"

void reply_owe(dgram_conn *conn, uint64_t port, bool owed)
{
	if (!port_in_reply_range(port))
		return;

	uint64_t *word = &conn->answers_owed[(port - WIRE_REPLY_PORT_FIRST) / 64];
	uint64_t bit = UINT64_C(1) << port % 64;

	*word = owed ? *word | bit : *word & ~bit;
}

bool reply_owed(const dgram_conn *conn, uint64_t port)
{
	return port_in_reply_range(port) &&
	       conn->answers_owed[(port - WIRE_REPLY_PORT_FIRST) / 64] >> port % 64 & 1;
}

void replies_disconnect(dgram_conn *conn)
{
	memset(conn->answers_owed, 0, sizeof(conn->answers_owed));
}

int dgram_conn_reply_fds(dgram_conn *conn, const struct dgram_message *request, const void *data,
                         size_t size, const int *fds, size_t count, unsigned flags)
{
	if (!conn || !request || flags & ~(unsigned)(DGRAM_MORE | DGRAM_FAIL) ||
	    (flags & DGRAM_FAIL && count > 0))
		return fail_with(EINVAL);
	if (request->from.port == 0)
		return fail_with(EDESTADDRREQ);

	struct frame reply = {
		.type = FRAME_REPLY,
		.flags = flags & DGRAM_FAIL ? FRAME_FAIL : 0,
		.serial = request->call,
		.from = request->to.port,
		.connection = request->sender.connection,
	};
	int result = frame_address(&reply, request->from);

	if (result == 0)
		result = frame_fill(&reply, data, size);
	if (result == 0)
		result = message_check_fds(fds, count);
	if (result < 0)
		return fail_with(-result);

	struct operation operation = operation_begin_uninterruptible(conn);

	result = count > 0 ? query_with_fds(&operation, reply, fds, count)
	                   : output_put(&operation, &reply, flags & DGRAM_MORE);
	if (result == 0)
		reply_owe(conn, reply.to_site ? request->via : reply.to, false);
	return (int)operation_end(&operation, result);
}

int dgram_conn_reply(dgram_conn *conn, const struct dgram_message *request, const void *data,
                     size_t size, unsigned flags)
{
	return dgram_conn_reply_fds(conn, request, data, size, NULL, 0, flags);
}
