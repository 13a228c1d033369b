/* The queues as bytes, to carry them across a clean restart. dgramd(8) has the format. */
#pragma once

#include <stdio.h>

#include "broker/core/bus.h"

#define SNAPSHOT_VERSION 1

struct snapshot_tally {
	uint64_t saved;
	uint64_t lost; /* requests, datagrams with descriptors, and those in flight to a site */
};

/* Call engine_stop() first. A NULL `file` only counts. Errors are left in the stream. */
struct snapshot_tally snapshot_write(struct bus *bus, FILE *file);

/* Queues all or nothing. Returns 0, -EBADMSG for damage or -EPROTONOSUPPORT for a newer format. */
int snapshot_read(struct bus *bus, const void *bytes, size_t size);
