/* Two sites on one NATS server. The broker, link and clients of one are the release's. */
#include "tests/rig/sites.h"

#include "tests/compat/origin.h"
#include "tests/rig/rig.h"

#define STREAM 20000 /* several times what a port holds */

enum {
	RELEASED_SITE = 1,
	TODAYS_SITE
};

static enum origin origin_of(uint32_t site)
{
	return site == RELEASED_SITE ? RELEASED : TODAY;
}

/* All that starts from now on is of the site's release, and uses the site's broker. */
static void site_enter(uint32_t site)
{
	origin_use(origin_of(site));
	assert_ok(setenv("DGRAM_SOCKET", working_path(site_socket(site)), true));
}

static void between(void (*check)(uint32_t from, uint32_t to), uint32_t from, uint32_t to)
{
	NATS_START();
	for (uint32_t site = RELEASED_SITE; site <= TODAYS_SITE; site++) {
		site_enter(site);
		site_start(site);
		LINK_START(site, "--export=7-8");
	}
	sites_await(TODAYS_SITE);
	for (uint32_t site = RELEASED_SITE; site <= TODAYS_SITE; site++) {
		expect_origin(site_broker(site), origin_of(site));
		expect_origin(site_link(site), origin_of(site));
	}
	check(from, to);
	assert_int_equal(site_counter(from, "lost.site"), 0);
	sites_finish();
}

/* Defines a function, and a test that runs the function in each direction. */
#define BOTH_WAYS(check)                                    \
	static void check(uint32_t from, uint32_t to);      \
	TEST(check##_to_todays_site, .no_bus = true)        \
	{                                                   \
		between(check, RELEASED_SITE, TODAYS_SITE); \
	}                                                   \
	TEST(check##_to_the_released_site, .no_bus = true)  \
	{                                                   \
		between(check, TODAYS_SITE, RELEASED_SITE); \
	}                                                   \
	static void check(uint32_t from, uint32_t to)

static void expect_stream(struct process *receiver)
{
	assert_true(strcmp(process_out(process_succeed(receiver)), shell("seq %d", STREAM)) == 0);
}

BOTH_WAYS(datagrams_cross_in_order)
{
	site_enter(to);

	struct process *receiver = START("dgramctl", "receive", "7", "--timeout=20",
	                                 text_format("--count=%d", STREAM));

	site_enter(from);
	shell("seq %d | dgramctl send %u:7 --timeout=20", STREAM, to);
	expect_stream(receiver);
}

BOTH_WAYS(a_call_crosses)
{
	site_enter(to);

	struct process *server = START("shout-server");

	site_enter(from);
	assert_string_equal(shell("dgramctl call %u:7 quietly --timeout=20", to), "QUIETLY\n");
	process_kill(server);
}

BOTH_WAYS(a_rendezvous_crosses)
{
	for (uint32_t meeting = RELEASED_SITE; meeting <= TODAYS_SITE; meeting++) {
		const char *at = text_format("--at=%u", meeting);

		site_enter(to);

		struct process *receiver = START("dgramctl", "transfer", "receive", "7",
		                                 text_format("%u:8", from), at, "--timeout=20");

		site_enter(from);
		shell("seq %d | dgramctl transfer send %u:7 8 %s --timeout=20", STREAM, to, at);
		expect_stream(receiver);
	}
}
