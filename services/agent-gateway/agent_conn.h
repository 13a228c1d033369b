/*
 * The TCP connection of an agent that has been admitted.
 *
 * It calls nobody back. Whatever happens, it raises one event, and its owner then takes what it has
 * room for. What is not taken stays in the socket, which slows the agent.
 */
#pragma once

#include <event2/bufferevent.h>
#include <event2/event.h>

#include "protocol/services/schemestation.h"
#include "services/agent-gateway/settings.h"

#define AGENT_CONN_BUFFER_KIB 64 /* read ahead, and written behind */
#define AGENT_CONN_CHECK_MS 1000 /* between looks at its health, at most */

struct agent_conn;

/* Takes over `bufferevent`, unless it returns NULL. */
struct agent_conn *agent_conn_new(struct bufferevent *bufferevent, const struct settings *settings,
                                  struct event *wake);
void agent_conn_free(struct agent_conn *agent);

/* Returns the size of the next packet, or 0 if that is not known yet. Over `most` ends the peer. */
size_t agent_conn_next_size(struct agent_conn *agent, size_t most);

/* Gathers that packet. Returns it for the caller to free once it is whole, and NULL until then. */
char *agent_conn_take(struct agent_conn *agent);

/* Offsets in the agent's stream: where that packet starts, and how far the agent has written. */
uint64_t agent_conn_position(const struct agent_conn *agent);
uint64_t agent_conn_end_position(const struct agent_conn *agent);

/* Whether the socket has taken all that was put, and the agent is still there to be sent more. */
bool agent_conn_ready(const struct agent_conn *agent);
bool agent_conn_flushed(const struct agent_conn *agent);

/* Whether more than AGENT_CONN_BUFFER_KIB wait for an agent that is still there. */
bool agent_conn_backlogged(const struct agent_conn *agent);

/* Sends a packet. With `by_reference` it is not copied: keep it until the peer is flushed or freed.
 */
void agent_conn_send(struct agent_conn *agent, const void *packet, size_t size, bool by_reference);

void agent_conn_fail(struct agent_conn *agent, const char *format, ...) PRINTF_LIKE(2, 3);

/* Why it is over, or NULL while there may be more to take, or its owner is `holding` some. */
const char *agent_conn_end_reason(const struct agent_conn *agent, bool holding);
