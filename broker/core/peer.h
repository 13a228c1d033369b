/*
 * A connection, as the core sees it.
 *
 * Output is pulled, not queued: whatever has something to say to a peer joins its `outgoing` list,
 * at most once, and makes its frames only when the socket can take them. So a client that never
 * reads costs nothing beyond the objects that it has already paid for.
 */
#pragma once

#include "broker/core/user.h"
#include "protocol/frame.h"
#include "protocol/page.h"

struct site;

#define PEER_RESULTS_MAX 16384  /* unread, before the connection is ended */
#define SITE_RESULTS_MAX 262144 /* for a site, whose stream carries those of all our users */
#define PEER_RESULTS_FREE 64    /* unread, whatever its user's quota says */

struct outgoing {
	struct list node;
	/* Called out of the list with room for a frame at least. It rejoins if it has more. */
	size_t (*write)(struct outgoing *outgoing, struct frame *frames, size_t room);
	/* Frees it. Only what nothing but the list owns needs this. */
	void (*discard)(struct outgoing *outgoing);
};

struct peer {
	struct table_entry entry; /* by connection id */
	struct bus *bus;
	struct user *user;
	struct dgram_stamp stamp;
	struct identity identity;
	struct page *page; /* NULL if it shares none */
	void *owner;       /* whatever does its I/O */
	uint32_t record;   /* for the owner to use */
	struct site *site; /* if it is another broker */
	uint64_t connected_at;
	bool away;      /* known from the last broker, and not back yet */
	bool resumed;   /* it was away */
	bool restoring; /* back, and still binding its ports again */
	const char *fault;

	struct list outgoing;
	struct list ready_node;
	uint32_t results;

	struct list bindings, pending_binds;
	uint32_t binding_count;
	struct table flows, calls, watches, rendezvous_ops, pairs;
	struct list watchers; /* others' watches on this connection */
	struct monitor *monitor;

	uint32_t answers_written, answers_reaped;
	uint64_t sent, received;
};

/* Takes over the identity's groups, even if it fails. Returns 0 or -errno. */
int peer_new(struct peer **peer, struct bus *bus, struct identity identity, uint32_t pid);

/* A connection of the last broker, which keeps its id and ports until it returns or is freed. */
int peer_new_away(struct peer **peer, struct bus *bus, const struct dgram_stamp *stamp);

/* Stands for another broker, for one session. Returns 0 or -errno. */
int peer_new_site(struct peer **peer, struct site *site);

/* Makes `away` present again in place of `newcomer`, which has done nothing and is freed. */
void engine_resume(struct peer *away, struct peer *newcomer);

/* The connection has ended. */
void peer_free(struct peer *peer);

struct peer *peer_find(struct bus *bus, uint64_t connection);

/* Marks a peer for its owner to free from the loop, so nothing is freed under its caller. */
void peer_fail(struct peer *peer, const char *fault);

/* Stamps a frame as the peer's or, for a site, as that of the connection there that it names. */
void peer_stamp_frame(const struct peer *peer, struct frame *frame);

/* May the peer send such a frame? If not, it is marked as at fault. */
bool dispatch_check(struct peer *peer, const struct frame *frame);

/* Handles frames, up to the first fault. */
void dispatch_frames(struct peer *peer, const struct frame *frames, size_t count);

/* Makes up to `room` frames, and returns how many. They count as sent. */
size_t peer_output(struct peer *peer, struct frame *frames, size_t room);

void outgoing_init(struct outgoing *outgoing,
                   size_t (*write)(struct outgoing *, struct frame *, size_t));
void peer_schedule(struct peer *peer, struct outgoing *outgoing);

/* The RESULT frame for a request. `result` is 0 or -errno. */
struct frame result_frame(const struct frame *query, int result, uint64_t value);
void peer_send_frame(struct peer *peer, const struct frame *frame);
void peer_send_result(struct peer *peer, const struct frame *query, int result, uint64_t value);
