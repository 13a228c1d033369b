dgram_conn_agent_call(3)

# NAME

dgram_conn_agent_call, dgram_conn_agent_receive, dgram_conn_agent_find,
dgram_conn_agent_list - exchange packets with external agents

# SYNOPSIS

```
#include <dgram/agents.h>

ssize_t dgram_conn_agent_call(dgram_conn *conn,
                              struct dgram_address agent,
                              const void *packet, size_t size,
                              void **answer, unsigned flags,
                              int timeout);
ssize_t dgram_conn_agent_receive(dgram_conn *conn,
                                 struct dgram_address agent,
                                 void **packet, unsigned flags,
                                 int timeout);
int dgram_conn_agent_find(dgram_conn *conn,
                          struct dgram_address gateway,
                          const char *id, struct dgram_agent *agent,
                          unsigned flags, int timeout);
ssize_t dgram_conn_agent_list(dgram_conn *conn,
                              struct dgram_address gateway,
                              struct dgram_agent **agents,
                              unsigned flags, int timeout);

struct dgram_agent {
	char id[DGRAM_AGENT_ID_MAX + 1];
	struct dgram_address address;
	uint32_t connected;
	uint32_t datagrams;    /* 1 in datagram mode */
	...
};
```

Compile and link with *pkg-config --cflags --libs dgram*.

# DESCRIPTION

*dgram_conn_agent_call*() sends a packet of 1 byte to 16 MiB to the agent at an
address, and waits for its answer. Any number of threads and processes can call
one agent at once. A call that fails may still have reached the agent, and is
never repeated. Its answer goes to nobody.

*dgram_conn_agent_receive*() takes the oldest packet that the agent sent
unprompted. If it fails, the packet stays for the next receiver. It goes on
through a restart of the broker; a packet whose last byte had just arrived then
can come a second time.

Both store memory for the caller to *free*(3). A zero byte follows the packet,
and is not counted.

*dgram_conn_agent_find*() asks a gateway about an id, and
*dgram_conn_agent_list*() about all of them, in the order of its configuration.
The caller frees the array. The gateway is at *dgram_local*(*DGRAM_AGENTS_PORT*)
unless it was told otherwise. An agent in datagram mode takes no packets: use
*dgram_conn_send*(3) and *dgram_conn_call*(3).

All four wait for a gateway or an agent that is not there yet, unless _flags_ is
*DGRAM_NEED_HOLDER*. _timeout_ limits the whole function, as in *dgram_open*(3);
0 is too short for any of them. Giving up can take 1000 ms more, to tell the
gateway.

A packet that does not fit in a datagram, and every unprompted one, moves by
rendezvous, at a unique port that the handle holds meanwhile. Another thread may
then see a *DGRAM_CALLBACKS* notice that has nothing to run.

# RETURN VALUE

The size of the packet, 0 for a find, or the number of ids. Otherwise -1, with
_errno_ set. An agent with *answers = no* gives answers of size 0.

# ERRORS

*EPIPE*
	The agent or the gateway went away first.

*ECONNREFUSED*
	With *DGRAM_NEED_HOLDER*: it is not there.

*ENOENT*, *ENAMETOOLONG*
	The gateway has no such id, or the id is longer than *DGRAM_AGENT_ID_MAX*
	(63) bytes.

*EINVAL*, *EMSGSIZE*
	A pointer is NULL, a flag is unknown or the packet is empty; or it is longer
	than *DGRAM_AGENT_PACKET_MAX*.

*ETIME*
	A packet between this handle and the agent took longer to move than the
	gateway's *patience*, or the request expired at a port that nobody held.

*ENOBUFS*
	The agent has too many requests under way.

*EBADMSG*
	What holds the port does not answer as a gateway does.

The other errors are those of *dgram_conn_call*(3).

# EXAMPLE

```
struct dgram_agent chess;
void *answer;

if (dgram_conn_agent_find(conn, dgram_local(DGRAM_AGENTS_PORT), "chessserver",
                          &chess, 0, 5000) == 0 &&
    dgram_conn_agent_call(conn, chess.address, "play e2e4", 9, &answer, 0,
                          5000) >= 0) {
	fputs(answer, stdout);
	free(answer);
}
```

# SEE ALSO

*dgramctl*(1), *dgram-agents*(7), *dgram-agents*(8)
