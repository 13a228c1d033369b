/*
 * The helpers for external agents. They use the public calls only, as any program could.
 *
 * Every step is a call to the gateway, so the broker reports at once if that goes away. A packet
 * that does not fit in the datagram moves by a rendezvous, which runs while the call waits.
 */
#include <dgram/agents.h>

#include <dgram/rendezvous.h>
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

#include "protocol/services/agents.h"
#include "util/cleanup.h"
#include "util/clock.h"
#include "util/result.h"

#define AGENT_CANCEL_WAIT_MS 1000

static _Atomic uint64_t agent_next_ticket = 1;

static const int agent_errors[AGENT_STATUS_END] = {
	[AGENT_UNKNOWN] = ENOENT, [AGENT_ABSENT] = ECONNREFUSED, [AGENT_GONE] = EPIPE,
	[AGENT_BUSY] = ENOBUFS,   [AGENT_BROKEN] = ETIME,        [AGENT_MALFORMED] = EBADMSG,
};

/* One exchange with the gateway, and all that must be released however it ends. */
struct agent_visit {
	dgram_conn *conn;
	struct dgram_address to;
	unsigned flags;
	int timeout;
	uint64_t deadline;
	struct agent_datagram request, reply;
	bool remembered; /* the gateway may still be keeping something for it */
	uint64_t port;   /* for rendezvous, or 0 while none was needed */
	dgram_transfer *transfer;
	char *packet;
};

static int agent_visit_begin(struct agent_visit *visit, dgram_conn *conn, struct dgram_address to,
                             unsigned flags, int timeout)
{
	*visit = (struct agent_visit){
		.conn = conn,
		.to = to,
		.flags = flags,
		.timeout = timeout,
		.deadline = deadline_after(timeout),
		.request.flags = flags & DGRAM_NEED_HOLDER ? AGENT_IF_CONNECTED : 0,
	};
	return conn && !(flags & ~(unsigned)DGRAM_NEED_HOLDER) ? 0 : -EINVAL;
}

static void agent_visit_end(void *context)
{
	struct agent_visit *visit = context;
	char data[DGRAM_LEN];

	if (visit->remembered) {
		agent_datagram_encode(data, &(struct agent_datagram){
						    .operation = AGENT_CANCEL,
						    .ticket = visit->request.ticket,
					    });
		dgram_conn_send(visit->conn, visit->to, 0, data, sizeof(data),
		                visit->to.site ? 0 : DGRAM_NEED_HOLDER, AGENT_CANCEL_WAIT_MS);
	}
	dgram_transfer_free(visit->transfer);
	if (visit->port)
		dgram_conn_unbind(visit->conn, visit->port);
	free(visit->packet);
}

static int agent_ask(struct agent_visit *visit, const struct agent_datagram *request,
                     unsigned flags)
{
	struct agent_datagram *reply = &visit->reply;
	struct dgram_message answer;
	char data[DGRAM_LEN];

	agent_datagram_encode(data, request);
	visit->remembered = true;
	if (dgram_conn_call(visit->conn, visit->to, data, sizeof(data), &answer,
	                    flags | DGRAM_WHILE_HELD, deadline_left(visit->deadline)) < 0) {
		/* Without a broker, the gateway forgets by itself. */
		visit->remembered = errno != ENOTCONN && errno != ECONNRESET &&
		                    errno != ECONNREFUSED && errno != EPIPE;
		return errno == EAGAIN && visit->timeout != 0 ? -ETIMEDOUT : -errno;
	}
	*reply = agent_datagram_decode(answer.data);
	visit->remembered = reply->status == AGENT_OFFERED;
	if (reply->operation != (request->operation | AGENT_REPLY) ||
	    reply->status >= AGENT_STATUS_END ||
	    reply->size > (visit->remembered ? DGRAM_AGENT_PACKET_MAX : AGENT_INLINE_MAX))
		return -EBADMSG;
	return -agent_errors[reply->status];
}

/* Starts our side of a rendezvous: the sending of `packet`, or else the filling of the visit's. */
static int agent_meet(struct agent_visit *visit, const void *packet, size_t size)
{
	if (!visit->port && dgram_conn_unique(visit->conn, &visit->port, 0) < 0)
		return -errno;

	const struct dgram_meeting meeting = { visit->port, visit->to, .timeout = DGRAM_FOREVER };

	dgram_transfer_free(visit->transfer);
	visit->transfer =
		packet ? dgram_start_send(visit->conn, &meeting, packet, size, NULL, NULL, 0)
		       : dgram_start_receive(visit->conn, &meeting, visit->packet, size, NULL, NULL,
	                                     0);
	return visit->transfer ? 0 : -errno;
}

static int agent_fetch(struct agent_visit *visit, uint32_t size)
{
	struct dgram_transfer_status status;
	int result = agent_meet(visit, NULL, size);

	if (result < 0)
		return result;

	const struct agent_datagram fetch = {
		.operation = AGENT_FETCH,
		.ticket = visit->request.ticket,
		.port = visit->port,
	};

	result = agent_ask(visit, &fetch, DGRAM_NEED_HOLDER);

	/* Only the transfer says who has the packet, so both sides agree if the call was cut. */
	dgram_transfer_cancel(visit->transfer);
	dgram_transfer_status(visit->transfer, &status);
	if (status.error == 0 && status.moved == size)
		return 0;
	if (result == -ECONNREFUSED)
		return -EPIPE;
	return result < 0 ? result : -EBADMSG;
}

/* Makes the request, and gets the packet that its reply holds or offers. Returns the size. */
static ssize_t agent_exchange(struct agent_visit *visit, const void *packet, void **received)
{
	struct agent_datagram *request = &visit->request;
	int result = 0;

	request->ticket = agent_next_ticket++;
	if (request->size > AGENT_INLINE_MAX)
		result = agent_meet(visit, packet, request->size);
	else if (packet)
		memcpy(request->data, packet, request->size);
	request->port = visit->port;
	if (result == 0)
		result = agent_ask(visit, request, visit->flags);
	if (result < 0)
		return result;

	uint32_t size = visit->reply.size;

	visit->packet = malloc((size_t)size + 1);
	if (!visit->packet)
		return -ENOMEM;
	visit->packet[size] = '\0';
	if (visit->reply.status == AGENT_OFFERED)
		result = agent_fetch(visit, size);
	else
		memcpy(visit->packet, visit->reply.data, size);
	if (result < 0)
		return result;
	*received = visit->packet;
	visit->packet = NULL;
	return size;
}

static ssize_t agent_perform(struct agent_visit visit, const void *packet, void **received)
{
	ssize_t result;

	pthread_cleanup_push(agent_visit_end, &visit);
	result = agent_exchange(&visit, packet, received);
	pthread_cleanup_pop(true);
	return result;
}

ssize_t dgram_conn_agent_call(dgram_conn *conn, struct dgram_address agent, const void *packet,
                              size_t size, void **answer, unsigned flags, int timeout)
{
	struct agent_visit visit;

	if (agent_visit_begin(&visit, conn, agent, flags, timeout) < 0 || !packet || !answer ||
	    size == 0)
		return public_size(-EINVAL);
	if (size > DGRAM_AGENT_PACKET_MAX)
		return public_size(-EMSGSIZE);
	visit.request.operation = AGENT_CALL;
	visit.request.size = (uint32_t)size;
	return public_size(agent_perform(visit, packet, answer));
}

ssize_t dgram_conn_agent_receive(dgram_conn *conn, struct dgram_address agent, void **packet,
                                 unsigned flags, int timeout)
{
	struct agent_visit visit;
	ssize_t result;

	if (agent_visit_begin(&visit, conn, agent, flags, timeout) < 0 || !packet)
		return public_size(-EINVAL);
	visit.request.operation = AGENT_RECEIVE;
	do
		result = agent_perform(visit, NULL, packet);
	while (result == -ECONNRESET);
	return public_size(result);
}

/* Asks about one id, through restarts of the gateway and the broker. */
static int agent_look_up(struct agent_visit *visit, struct dgram_agent *agent)
{
	const struct agent_datagram *reply = &visit->reply;
	int result;

	do
		result = agent_ask(visit, &visit->request, visit->flags);
	while (result == -ECONNRESET || result == -EPIPE);
	if (result < 0)
		return result;
	if (reply->size > DGRAM_AGENT_ID_MAX)
		return -EBADMSG;
	*agent = (struct dgram_agent){
		.address = { .port = reply->port, .site = visit->to.site },
		.connected = (reply->flags & AGENT_CONNECTED) != 0,
		.datagrams = (reply->flags & AGENT_DATAGRAMS) != 0,
	};
	memcpy(agent->id, reply->data, reply->size);
	return 0;
}

int dgram_conn_agent_find(dgram_conn *conn, struct dgram_address gateway, const char *id,
                          struct dgram_agent *agent, unsigned flags, int timeout)
{
	struct agent_visit visit;

	if (agent_visit_begin(&visit, conn, gateway, flags, timeout) < 0 || !id || !agent)
		return public_result(-EINVAL);
	visit.request.operation = AGENT_FIND;
	visit.request.size = (uint32_t)strnlen(id, DGRAM_AGENT_ID_MAX + 1);
	if (visit.request.size > DGRAM_AGENT_ID_MAX)
		return public_result(-ENAMETOOLONG);
	memcpy(visit.request.data, id, visit.request.size);
	return public_result(agent_look_up(&visit, agent));
}

ssize_t dgram_conn_agent_list(dgram_conn *conn, struct dgram_address gateway,
                              struct dgram_agent **agents, unsigned flags, int timeout)
{
	AUTO_FREE struct dgram_agent *found = NULL;
	struct agent_visit visit;
	int result = agent_visit_begin(&visit, conn, gateway, flags, timeout);
	size_t count = 0;

	if (result < 0 || !agents)
		return public_size(-EINVAL);
	visit.request.operation = AGENT_LIST;
	/* Each id has a port of its own, which limits what even a false gateway can claim. */
	for (; count <= DGRAM_PORT_MAX; visit.request.ticket = ++count) {
		struct dgram_agent *more = reallocarray(found, count + 1, sizeof(*found));

		if (!more)
			return public_size(-ENOMEM);
		found = more;
		result = agent_look_up(&visit, &found[count]);
		if (result < 0)
			break;
	}
	if (result != -ENOENT)
		return public_size(result < 0 ? result : -EBADMSG);
	*agents = found;
	found = NULL;
	return (ssize_t)count;
}
