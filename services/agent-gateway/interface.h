/*
 * The interface agent: an external agent's proxy on the bus, with its own bus connection.
 *
 * It is opened when the agent is admitted, and closed when the agent has gone and its mode has
 * nothing left to deliver. After any event, interface_on_turn() does all the work that is possible.
 */
#pragma once

#include "services/agent-gateway/agent_conn.h"
#include "services/agent-gateway/packet_buffer.h"
#include "util/program/log.h"

#define INTERFACE_BURST 64 /* messages from the bus in one turn */

/* What all interfaces share. */
struct gateway {
	struct event_base *events;
	const char *socket;
	struct settings settings;
	struct pool outbound, inbound; /* to the agents, and from them */
};

struct interface {
	struct gateway *gateway;
	const struct entry *entry;
	const struct mode_ops *ops;
	struct log_limit warnings, disconnects;

	struct agent_conn *agent; /* NULL while no agent is connected */
	dgram_conn *conn;         /* NULL while the interface is closed, as are the rest */
	void *state;              /* the mode's */
	struct event *wake, *readable;
};

struct mode_ops {
	/* Returns the mode's state, or NULL if memory is short. */
	void *(*open)(struct interface *interface);
	void (*close)(void *state);

	/* Takes a message from the bus. */
	void (*handle)(void *state, const struct dgram_message *message);

	/* Moves packets in both directions, as far as there is room. */
	void (*advance)(void *state);

	/* These three may be NULL. */
	bool (*holds_input)(const void *state); /* which a disconnect would lose */
	void (*disconnected)(void *state);
	bool (*has_work_left)(const void *state); /* after the agent has gone */

	bool paced; /* takes messages from the bus only as fast as the agent does */
};

void interface_init(struct interface *interface, struct gateway *gateway,
                    const struct entry *entry);

/* Takes over `bufferevent` and returns NULL, or returns the reason for refusing the agent. */
const char *interface_admit(struct interface *interface, struct bufferevent *bufferevent);
void interface_close(struct interface *interface);
