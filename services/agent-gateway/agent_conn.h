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

#define PEER_BUFFER_KIB 64 /* read ahead, and written behind */
#define PEER_CHECK_MS 1000 /* between looks at its health, at most */

struct peer;

/* Takes over `stream`, unless it returns NULL. */
struct peer *peer_new(struct bufferevent *stream, const struct settings *settings,
                      struct event *wake);
void peer_free(struct peer *peer);

/* Returns the size of the next packet, or 0 if that is not known yet. Over `most` ends the peer. */
size_t peer_next_size(struct peer *peer, size_t most);

/* Gathers that packet. Returns it for the caller to free once it is whole, and NULL until then. */
char *peer_take(struct peer *peer);

/* Offsets in the agent's stream: where that packet starts, and how far the agent has written. */
uint64_t peer_position(const struct peer *peer);
uint64_t peer_horizon(const struct peer *peer);

/* Whether the socket has taken all that was put, and the agent is still there to be sent more. */
bool peer_ready(const struct peer *peer);
bool peer_flushed(const struct peer *peer);

/* Whether more than PEER_BUFFER_KIB wait for an agent that is still there. */
bool peer_clogged(const struct peer *peer);

/* Sends a packet. With `lend` it is not copied: keep it until the peer is flushed or freed. */
void peer_put(struct peer *peer, const void *packet, size_t size, bool lend);

void peer_fail(struct peer *peer, const char *format, ...) PRINTF_LIKE(2, 3);

/* Why it is over, or NULL while there may be more to take, or its owner is `holding` some. */
const char *peer_ending(const struct peer *peer, bool holding);
