/*
 * The datagrams between bus clients and the gateway, as dgram-agents(7) gives them byte by byte.
 *
 * Requests and replies share one layout. The ports of agents are configured, so a mark at the start
 * tells these datagrams from others. The numbers here are on the wire: add, and never change.
 */
#pragma once

#include <dgram/agents.h>

#include "protocol/services/description.h"
#include "util/bytes.h"

#define AGENT_MARK "AGNT"
#define AGENT_INLINE_MAX 72 /* a longer packet goes by rendezvous */

enum agent_operation {
	AGENT_FIND = 1,
	AGENT_LIST,
	AGENT_CALL,
	AGENT_RECEIVE,
	AGENT_FETCH,
	AGENT_CANCEL,
	AGENT_REPLY = 0x80, /* added to the operation that it answers */
};

enum agent_status {
	AGENT_DONE,
	AGENT_OFFERED, /* a packet of `size` bytes waits to be fetched */
	AGENT_UNKNOWN,
	AGENT_ABSENT,
	AGENT_GONE,
	AGENT_BUSY,
	AGENT_BROKEN,
	AGENT_MALFORMED,
	AGENT_STATUS_END,
};

enum agent_flag {
	AGENT_IF_CONNECTED = 1 << 0, /* in a request */
	AGENT_CONNECTED = 1 << 1,    /* this and the next are in replies about an id */
	AGENT_DATAGRAMS = 1 << 2,
};

struct agent_datagram {
	uint8_t operation;
	uint8_t status;
	uint16_t flags;
	uint32_t size;   /* of the packet or id */
	uint64_t ticket; /* the client's number for a request, or an index in the list */
	uint64_t port;   /* the client's end of a rendezvous, or the port of an id */
	char data[AGENT_INLINE_MAX];
};

static inline void agent_datagram_encode(char *data, const struct agent_datagram *datagram)
{
	struct writer writer = writer_over(data, DGRAM_LEN);

	write_bytes(&writer, AGENT_MARK, strlen(AGENT_MARK));
	write_u8(&writer, datagram->operation);
	write_u8(&writer, datagram->status);
	write_u16(&writer, datagram->flags);
	write_u32(&writer, datagram->size);
	write_u64(&writer, datagram->ticket);
	write_u64(&writer, datagram->port);
	write_bytes(&writer, datagram->data, AGENT_INLINE_MAX);
}

/* Without the mark, the result is all zeros, and so has no known operation. */
static inline struct agent_datagram agent_datagram_decode(const char *data)
{
	struct reader reader = reader_over(data, DGRAM_LEN);
	struct agent_datagram datagram = { 0 };

	if (memcmp(read_bytes(&reader, strlen(AGENT_MARK)), AGENT_MARK, strlen(AGENT_MARK)) != 0)
		return datagram;
	datagram.operation = read_u8(&reader);
	datagram.status = read_u8(&reader);
	datagram.flags = read_u16(&reader);
	datagram.size = read_u32(&reader);
	datagram.ticket = read_u64(&reader);
	datagram.port = read_u64(&reader);
	memcpy(datagram.data, read_bytes(&reader, AGENT_INLINE_MAX), AGENT_INLINE_MAX);
	return datagram;
}

/* Returns 0 if the request has a status or an unknown flag, so later versions can use those. */
static inline uint8_t agent_request_operation(const struct agent_datagram *request)
{
	return request->status != 0 || request->flags & ~AGENT_IF_CONNECTED ? 0
	                                                                    : request->operation;
}

/* Only calls are answered: two ports that refused each other's refusals would never stop. */
static inline void agent_reply(dgram_conn *conn, const struct dgram_message *message,
                               struct agent_datagram reply)
{
	const struct agent_datagram asked = agent_datagram_decode(message->data);
	char data[DGRAM_LEN];

	reply.operation = asked.operation | AGENT_REPLY;
	reply.ticket = asked.ticket;
	agent_datagram_encode(data, &reply);
	if (message->call)
		dgram_conn_reply(conn, message, data, sizeof(data), 0);
}

static inline bool agent_describe(struct description *description, const char *data)
{
	static const char *const titles[] = { NULL,      "find",  "list",  "call",
		                              "receive", "fetch", "cancel" };
	static const char *const statuses[AGENT_STATUS_END] = {
		"done", "offered", "unknown", "absent", "gone", "busy", "broken", "malformed",
	};
	const struct agent_datagram datagram = agent_datagram_decode(data);
	size_t operation = datagram.operation & ~(unsigned)AGENT_REPLY;

	if (operation == 0 || operation >= ARRAY_SIZE(titles) ||
	    datagram.status >= AGENT_STATUS_END)
		return false;
	description_begin(description, titles[operation]);
	if (datagram.operation & AGENT_REPLY)
		describe_text(description, "status", statuses[datagram.status]);
	if (operation != AGENT_FIND)
		describe_id(description, "ticket", datagram.ticket);
	if (datagram.port != 0)
		describe_id(description, "port", datagram.port);
	if (datagram.size > AGENT_INLINE_MAX || datagram.status == AGENT_OFFERED)
		describe_number(description, "size", datagram.size);
	else if (datagram.size > 0)
		describe_bytes(description, operation <= AGENT_LIST ? "id" : "packet",
		               datagram.data, datagram.size);
	return true;
}
