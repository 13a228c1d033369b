/*
 * Whole packets to and from external agents, through dgram-agents(8). See dgram_conn_agent_call(3).
 *
 * Timeouts and errors are as in <dgram/conn.h>. A timeout limits the whole of a function. Each
 * waits for a gateway or an agent that is not there yet, unless its flags have DGRAM_NEED_HOLDER.
 */
#ifndef DGRAM_AGENTS_H
#define DGRAM_AGENTS_H

#include <dgram/conn.h>

#ifdef __cplusplus
extern "C" {
#endif

#define DGRAM_AGENTS_PORT 7062 /* where a gateway tells of its ids, unless it is told otherwise */
#define DGRAM_AGENT_ID_MAX 63  /* bytes */
#define DGRAM_AGENT_PACKET_MAX (16 * 1024 * 1024)

struct dgram_agent {
	char id[DGRAM_AGENT_ID_MAX + 1];
	struct dgram_address address;
	uint32_t connected; /* 1 or 0, as is the next */
	uint32_t datagrams; /* it is in datagram mode, so it takes plain sends and calls */
	uint64_t reserved[5];
};

/* Asks the gateway at an address about an id. ENOENT: its configuration has no such id. */
int dgram_conn_agent_find(dgram_conn *conn, struct dgram_address gateway, const char *id,
                          struct dgram_agent *agent, unsigned flags, int timeout);

/* Stores an array of all its ids for the caller to free(), and returns its length. */
ssize_t dgram_conn_agent_list(dgram_conn *conn, struct dgram_address gateway,
                              struct dgram_agent **agents, unsigned flags, int timeout);

/*
 * Sends a packet, stores the answer for the caller to free(), and returns its size. A zero byte
 * follows it. EPIPE: the agent went away first.
 */
ssize_t dgram_conn_agent_call(dgram_conn *conn, struct dgram_address agent, const void *packet,
                              size_t size, void **answer, unsigned flags, int timeout);

/* Takes the oldest packet that the agent sent unprompted, in the same way. */
ssize_t dgram_conn_agent_receive(dgram_conn *conn, struct dgram_address agent, void **packet,
                                 unsigned flags, int timeout);

#ifdef __cplusplus
}
#endif

#endif
