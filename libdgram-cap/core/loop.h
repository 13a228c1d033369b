/*
 * The loop, which owns all objects, messages and connections.
 *
 * Messages to local objects are always queued, and so is the freeing of an object. So nothing
 * recurses however deeply objects are nested, and nothing is freed under its caller.
 */
#pragma once

#include <dgram/cap.h>
#include <errno.h>
#include <stdbool.h>

#include "util/list.h"
#include "util/owned_fd.h"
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
	struct owned_fd fd;
	uint32_t events;
	void (*ready)(struct source *source);
};

struct dgram_cap_loop {
	struct owned_fd poller;
	struct source wakeup; /* an eventfd, readable while loop_has_work() */
	bool wakeup_set, running, closing;
	bool broken; /* see poller_fd() */
	size_t sources;
	uint64_t objects_made;
	struct list messages; /* for local objects */
	struct list objects, unreferenced;
	struct list children;
	struct list unread; /* connections whose sockets may hold descriptors that we sent */
	void (*recount_unread)(dgram_cap_loop *loop); /* refunds those that have been read */
	struct charge held, limit;
	int timeout;
	struct inheritance *inheritance;
};

static inline bool loop_has_work(const dgram_cap_loop *loop)
{
	return !list_empty(&loop->messages) || !list_empty(&loop->unreferenced);
}
