/* Saving the queues, to carry them across a clean restart. */
#pragma once

#include "broker/core/bus.h"
#include "broker/engine/snapshot_format.h"

/*
 * Call engine_stop() first. A NULL `file` only counts. Errors are left in the stream. What is lost
 * are requests, datagrams with descriptors, and those in flight to a site.
 */
struct snapshot_tally snapshot_write(struct bus *bus, FILE *file);

/* Returns 0, -EBADMSG for damage or -EPROTONOSUPPORT for a newer format. */
int snapshot_check(const void *bytes, size_t size);

/* The same, and queues all or nothing. */
int snapshot_read(struct bus *bus, const void *bytes, size_t size);

/* Queues what is sound in a damaged file, and counts the rest as lost. */
struct snapshot_tally snapshot_salvage(struct bus *bus, const void *bytes, size_t size);
