/* Sites whose links carry topics. */
#pragma once

#include "tests/rig/sites.h"
#include "tests/system/topics/topics.h"

#define CARRYING "carrying topics\n"

/* Starts a site's link, and waits until NATS has its subscriptions. */
static inline struct process *carrier_start(uint32_t site, const char *patterns)
{
	struct process *link = LINK_START(site, "--export=7", "--topics", patterns);

	await_log(link, CARRYING);
	return link;
}

static inline void carriers_start(uint32_t count, const char *patterns)
{
	NATS_START();
	for (uint32_t site = 1; site <= count; site++) {
		site_start(site);
		carrier_start(site, patterns);
	}
}

static inline dgram_conn *site_subscriber(uint32_t site, const char *pattern)
{
	return subscribed(site_connect(site), pattern);
}

static inline void expect_remote(dgram_conn *conn, uint32_t site, const char *topic,
                                 const char *text, unsigned flags)
{
	struct dgram_message event = expect_event(conn, DGRAM_EVENT, topic, text);

	assert_int_equal(event.sender.site, site);
	assert_int_equal(event.sender.uid, DGRAM_NOBODY);
	assert_int_equal(event.sender.pid, 0);
	assert_int_equal(event.flags, flags);
}

/* Shows that nothing else is on its way from the publisher's site to the subscriber. */
static inline void expect_no_more(dgram_conn *publisher, dgram_conn *subscriber)
{
	publish(publisher, "s/last", "", 0);
	expect_event(subscriber, DGRAM_EVENT, "s/last", "");
}
