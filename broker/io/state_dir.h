/*
 * The state directory. Its file "queues" exists only between a clean stop and the next start, which
 * removes it before delivering anything. So no datagram can be delivered twice. Its file "unique"
 * has the key of the unique numbers, and a count that no earlier broker has gone past.
 *
 * Each function returns 0 or -errno. All but the last, which clients can provoke, log why.
 */
#pragma once

#include "broker/core/bus.h"

struct state_dir {
	const char *directory; /* NULL for none */
	int fd;                /* of the directory, locked */
};

/* Queues what the last broker saved. The file stays until state_dir_commit(). */
int state_dir_load(struct state_dir *state_dir, const char *directory, struct bus *bus);
int state_dir_commit(const struct state_dir *state_dir);

/* Call engine_stop() first. Whatever is not saved is logged. */
int state_dir_save(const struct state_dir *state_dir, struct bus *bus);

/* Reserves more unique numbers. Without a directory, each broker has a key of its own. */
int state_dir_renew_unique(const struct state_dir *state_dir, struct unique *unique);
