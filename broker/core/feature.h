/*
 * How a feature plugs into the broker. Each folder between core/ and engine/ has one of these, and
 * engine/feature_table.c lists them. The engine learns all that it does for a feature from here.
 */
#pragma once

#include "broker/core/port.h"

struct handler {
	uint8_t type;  /* of the frame; 0 ends a list of handlers */
	uint8_t flags; /* those that the frame may have */
	void (*handle)(struct peer *peer, const struct frame *frame);
	/* In place of `handle`: takes one or more frames from the front, and returns how many. */
	size_t (*handle_batch)(struct peer *peer, const struct frame *frames, size_t count);
};

/* Any member may be NULL. */
struct feature {
	const struct handler *from_client;
	const struct handler *from_site;

	/* Sets up the feature's members of a new bus. */
	void (*start)(struct bus *bus);
	/* Acts on a dirty port, after its queue is up to date. */
	void (*process_port)(struct port *port);
	/* Does one piece of deferred work once no port is dirty. Returns false if it had none. */
	bool (*run)(struct bus *bus);
	/* A site cannot be reached. Its peer stays, and what waits on it fails with `error`. */
	void (*cut_off)(struct peer *peer, int error);
	/* Frees all that the feature keeps for a peer whose connection has ended. */
	void (*disconnect)(struct peer *peer);
	/* The broker is stopping, and is about to save its queues. It may be called twice. */
	void (*stop)(struct bus *bus);
	/* Frees the rest, once all peers and datagrams are gone. */
	void (*finish)(struct bus *bus);
};

/* The engine's part, for a feature that drives a peer of its own, as sites/ does. */
struct engine_ops {
	void (*dispatch)(struct peer *peer, const struct frame *frames, size_t count);
	void (*cut_off)(struct peer *peer, int error);
	void (*disconnect)(struct peer *peer);
};
