/*
 * The TCP connection of an agent that has been admitted.
 *
 * It has no callbacks. Whatever happens, it raises the event `wake`, and its owner then takes as
 * many packets as it has room for. The rest stay in the socket, which slows the agent.
 */
#pragma once

#include <event2/bufferevent.h>
#include <event2/event.h>

#include "protocol/services/schemestation.h"
#include "services/agent-gateway/settings.h"

#define AGENT_CONN_BUFFER_KIB 64 /* buffered in each direction */
#define AGENT_CONN_CHECK_MS 1000 /* the longest time between health checks */

struct agent_conn;

/* Takes over `bufferevent`, unless it returns NULL. */
struct agent_conn *agent_conn_new(struct bufferevent *bufferevent, const struct settings *settings,
                                  struct event *wake);
void agent_conn_free(struct agent_conn *agent);

/* Returns the next packet's size, or 0 if it is not known yet. Over `most` fails the connection. */
size_t agent_conn_next_size(struct agent_conn *agent, size_t most);

/* Reads more of that packet. Returns NULL until it is whole, and then data to free(). */
char *agent_conn_take(struct agent_conn *agent);

/* Offsets in the agent's output: where that packet starts, and how far the agent has written. */
uint64_t agent_conn_position(const struct agent_conn *agent);
uint64_t agent_conn_end_position(const struct agent_conn *agent);

/* Flushed: the socket has taken all that was sent. Ready: that, and the agent has not hung up. */
bool agent_conn_ready(const struct agent_conn *agent);
bool agent_conn_flushed(const struct agent_conn *agent);

/* Whether more than AGENT_CONN_BUFFER_KIB wait for an agent that is still there. */
bool agent_conn_backlogged(const struct agent_conn *agent);

/* With `by_reference` the packet is not copied: keep it until `agent` is flushed or freed. */
void agent_conn_send(struct agent_conn *agent, const void *packet, size_t size, bool by_reference);

void agent_conn_fail(struct agent_conn *agent, const char *format, ...) PRINTF_LIKE(2, 3);

/* Why the connection is over, or NULL while input is left or the owner is `holding` some. */
const char *agent_conn_end_reason(const struct agent_conn *agent, bool holding);
