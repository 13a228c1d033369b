/*
 * The state directory. Its file "queues" exists only between a clean stop and the next start, which
 * removes it before delivering anything. So no datagram can be delivered twice. Its file "unique"
 * has the key of the unique numbers, and a count that no earlier broker has gone past.
 *
 * Each function returns 0 or -errno. All but the last, which clients can provoke, log why.
 */
#pragma once

#include "broker/core/bus.h"

struct store {
	const char *directory; /* NULL for none */
	int fd;                /* of the directory, locked */
};

/* Queues what the last broker saved. The file stays until store_commit(). */
int store_load(struct store *store, const char *directory, struct bus *bus);
int store_commit(const struct store *store);

/* Every queue must be detached. Whatever is not saved is reported. */
int store_save(const struct store *store, struct bus *bus);

/* Reserves more unique numbers. Without a directory, each broker has a key of its own. */
int store_renew_unique(const struct store *store, struct unique *unique);
