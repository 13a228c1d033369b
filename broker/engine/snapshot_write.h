/* Saving the queues, subscriptions and retained values of a bus that has stopped. */
#pragma once

#include "broker/core/bus.h"
#include "broker/engine/snapshot_format.h"

/*
 * Call engine_stop() first. A NULL `file` only counts. Errors are left in the stream. What is lost
 * are requests, datagrams with descriptors, and those that a crash has left in doubt.
 */
struct snapshot_tally snapshot_write(struct bus *bus, FILE *file);

/* Writes at most `size` bytes, which is SNAPSHOT_SIZE_MIN or more. What does not fit is lost. */
struct snapshot_tally snapshot_write_within(struct bus *bus, FILE *file, uint64_t size);

/* Is there anything to tell the next broker? */
bool snapshot_is_needed(const struct bus *bus);

/* How many subscriptions and values there are to save. */
static inline size_t snapshot_topic_count(const struct bus *bus)
{
	return table_count(&bus->subscriptions) + table_count(&bus->values);
}
