/* What the parts of the gateway all do with libevent. */
#pragma once

#include <event2/event.h>

static inline int timer_start(struct event *timer, int milliseconds)
{
	return event_add(timer,
	                 &(struct timeval){ milliseconds / 1000, milliseconds % 1000 * 1000L });
}

/* Has its callback run soon, from the loop, so that nothing is freed under a caller. */
static inline void event_raise(struct event *event)
{
	event_active(event, 0, 0);
}

/* Accepts NULL. */
static inline void event_clear(struct event **event)
{
	if (*event)
		event_free(*event);
	*event = NULL;
}
