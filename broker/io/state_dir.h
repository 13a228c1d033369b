/*
 * The state directory. Its file "queues" exists only between a clean stop and the next start, which
 * removes it before delivering anything. So no datagram can be delivered twice. Its file "unique"
 * has the key of the unique numbers, and a count that no earlier broker has gone past.
 *
 * Damage or a directory that cannot be written does not keep the bus down. Functions that return a
 * number return 0 or -errno. Each logs its trouble, except the last, which clients can provoke.
 */
#pragma once

#include "broker/core/bus.h"

struct state_dir {
	const char *directory; /* NULL for none */
	int fd;                /* of the directory, locked; or -1 */
	bool writable;         /* it was at the start */
	bool loaded;           /* no file of an earlier broker's queues is left in it */
};

/* Fails only if another broker has the directory, or a newer dgramd has written to it. */
int state_dir_open(struct state_dir *state_dir, const char *directory, struct bus *bus);

/* Removes the file of saved queues, and then queues what is sound in it. */
void state_dir_load(struct state_dir *state_dir, struct bus *bus);

/* Call engine_stop() first. Whatever is not saved is logged. */
int state_dir_save(struct state_dir *state_dir, struct bus *bus);

/* Reserves more unique numbers. Without a writable directory, each broker has a key of its own. */
int state_dir_renew_unique(const struct state_dir *state_dir, struct unique *unique);
