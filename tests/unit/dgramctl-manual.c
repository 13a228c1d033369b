/* The manual of dgramctl and the console gives the limits that the code has. */
#include <dgram/console.h>

#include "broker/core/monitor.h"
#include "dgramctl/lines.h"
#include "dgramctl/session/session.h"
#include "dgramctl/top/top.h"
#include "dgramctl/transfer/channel.h"
#include "libdgram/wire/sightings.h"
#include "support/log.h"
#include "support/parse.h"
#include "tests/paths.h"
#include "tests/rig/rig.h"

/* As one line, so that it does not matter where a sentence is wrapped. */
static const char *page(const char *name)
{
	return shell("tr -s '\\n\\t' '  ' <'%s/man/%s.scd'", SOURCE_DIRECTORY, name);
}

TEST(dgramctl_states_its_limits, .no_bus = true)
{
	const char *text = page("dgramctl.1");

	assert_contains(text, text_format("%d seconds to become ready", SESSION_START_MS / 1000));
	assert_contains(text, text_format("SIGKILL after %d seconds", CHILDREN_END_MS / 1000));
	assert_contains(text, text_format("killed after %d seconds", SESSION_STOP_MS / 1000));
	assert_contains(text, "away for more than 5 seconds");
	assert_contains(text, text_format("fit in %zu MiB", LINES_BUFFER_SIZE >> 20));
	assert_contains(text, text_format("site, from 1 to %d", DGRAM_SITE_MAX));
	assert_contains(text, text_format("at most %d monitors", MONITORS_MAX));
	assert_contains(text, text_format("backlog of up to %d", SIGHTINGS_MAX));
	assert_contains(text, text_format("messages of up to %zu KiB", PARCEL_DATA_MAX >> 10));
	assert_contains(text, text_format("noticed within %d ms", CHANNEL_TICK_MS));
	assert_contains(text,
	                text_format("%d seconds of silence", CHANNEL_SILENCE_ABROAD_MS / 1000));
	assert_contains(text, text_format("at least %d second.", CHANNEL_SILENCE_LEAST_MS / 1000));
	assert_contains(text, text_format("frames: %g by default, and at least %g",
	                                  TOP_INTERVAL_MS / 1e3, TOP_INTERVAL_LEAST_MS / 1e3));
}

TEST(the_console_states_its_limits, .no_bus = true)
{
	const char *text = page("dgram-console.8");

	assert_contains(text, text_format("%d times in %d seconds", LOG_BURST, LOG_PERIOD_SECONDS));
	assert_contains(text, text_format("to \"%d\"", DGRAM_CONSOLE_TEXT_MAX));
}
