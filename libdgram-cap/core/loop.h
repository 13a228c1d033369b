/*
 * The loop, and what it holds.
 *
 * An invocation of a local object is only ever queued, and so is the freeing of an object. So
 * nothing recurses however peers nest their objects, and nothing is freed under its caller.
 * All that a peer can make the loop hold is charged to its two budgets.
 */
#pragma once

#include <dgram/cap.h>
#include <errno.h>
#include <stdbool.h>

#include "util/list.h"
#include "util/result.h"

#define LOOP_DEFAULT_MEMORY 67108864
#define LOOP_DEFAULT_DESCRIPTORS 4096
#define LOOP_STEPS_MAX 512 /* in one run */

struct charge {
	size_t bytes;
	size_t descriptors;
};

/* A descriptor that the loop waits for. */
struct source {
	int fd;
	uint32_t events;
	void (*ready)(struct source *source);
};

struct dgram_cap_loop {
	int poller;
	struct source wakeup; /* rings while there is work that no other descriptor shows */
	bool wakeup_set, running, closing;
	size_t sources;
	uint64_t objects_made;
	struct list messages; /* for local objects */
	struct list objects, unreferenced;
	struct list children;
	struct list unread; /* connections whose sockets may hold descriptors that we sent */
	struct charge held, limit;
	int timeout;
	struct inheritance *inheritance;
};

/* Returns 0, -ENOMEM or -EMFILE. */
INTERNAL int budget_charge(dgram_cap_loop *loop, struct charge charge);
INTERNAL void budget_refund(dgram_cap_loop *loop, struct charge charge);

/* Adding takes over the descriptor if it succeeds, and removing closes it. */
INTERNAL int poller_add(dgram_cap_loop *loop, struct source *source);
INTERNAL void poller_change(dgram_cap_loop *loop, struct source *source, uint32_t events);
INTERNAL void poller_remove(dgram_cap_loop *loop, struct source *source);

/* Has the loop's descriptor show whether work is queued. A run sees to that itself. */
INTERNAL void poller_update_wakeup(dgram_cap_loop *loop);

/* Frees the objects that nobody refers to, unless a run is going to. */
INTERNAL void objects_sweep(dgram_cap_loop *loop);
