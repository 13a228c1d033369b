/* Starting dgramctl subscribe, for the tests of topics. */
#pragma once

#include "tests/system/dgramctl/dgramctl.h"
#include "tests/system/topics/topics.h"

static inline void await_subscriptions(uint64_t count)
{
	WAIT_UNTIL(bus_counter("subscriptions") == count);
}

/* Runs `words` by the shell. They must make one subscription, which is there on return. */
static inline struct process *subscriber_start(const char *words)
{
	uint64_t before = bus_counter("subscriptions");
	struct process *subscriber =
		START("sh", "-c", text_format("exec dgramctl subscribe %s", words));

	await_subscriptions(before + 1);
	return subscriber;
}

/* Lines of JSON without the stamps, which differ between runs. */
static inline const char *without_stamps(const char *lines)
{
	file_write("lines", lines);
	return shell("sed -E 's/\"connection\".*\"site\":0,//' lines");
}
