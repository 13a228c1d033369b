/* The manual gives each limit and default as the code has it. For a new one, add a line here. */
#include "tests/system/project/limits.h"

static const struct limit limits[] = {
	{ "dgramctl/common/children.h", "CHILDREN_END_MS", "dgramctl.1", "SIGKILL after % seconds",
	  IN_SECONDS },
	{ "dgramctl/common/init.h", "INIT_END_MS", "dgramctl.1", "has % seconds to end",
	  IN_SECONDS },
	{ "dgramctl/common/watchdog.h", "WATCHDOG_GRACE_MS", "dgramctl.1",
	  "% seconds beyond the timeout", IN_SECONDS },
	{ "dgramctl/messaging/command.h", "COMMAND_LINGER_MS", "dgramctl.1", "at most % ms after" },
	{ "dgramctl/messaging/command.h", "COMMAND_RETRY_MS", "dgramctl.1", "again every % ms" },
	{ "dgramctl/messaging/lines.h", "LINES_BUFFER_SIZE", "dgramctl.1", "fit in % MiB", IN_MIB },
	{ "dgramctl/messaging/call.c", "CALL_NOTICE_MS", "dgramctl.1", "looks every % ms" },
	{ "dgramctl/messaging/payload.h", "PAYLOAD_HEX_WIDTH", "dgramctl.1",
	  "% characters of input" },
	{ "dgramctl/messaging/receive.c", "RECEIVE_PORTS_MAX", "dgramctl.1", "up to % ports" },
	{ "dgramctl/messaging/relay.h", "RELAY_LINE_MAX", "dgramctl.1", "cut to % bytes" },
	{ "dgramctl/messaging/serve.c", "SERVE_PARALLEL_MAX", "dgramctl.1",
	  "at once, from 1 to %" },
	{ "dgramctl/messaging/stop.h", "STOP_GRACE_SECONDS", "dgramctl.1",
	  "have % seconds to obey" },
	{ "dgramctl/topics/publish.c", "PUBLISH_PACE_LINES", "dgramctl.1", "every % lines" },
	{ "dgramctl/topics/subscriber.h", "SUBSCRIBER_RETRY_MS", "dgramctl.1",
	  "for one every % ms" },
	{ "dgramctl/inspect/prometheus.c", "TOPIC_LABELS_MAX", "dgramctl.1", "first % topics" },
	{ "dgramctl/session/session.h", "SESSION_START_MS", "dgramctl.1",
	  "% seconds to become ready", IN_SECONDS },
	{ "dgramctl/session/session.h", "SESSION_STOP_MS", "dgramctl.1", "killed after % seconds",
	  IN_SECONDS },
	{ "dgramctl/inspect/top/top.h", "TOP_INTERVAL_LEAST_MS", "dgramctl.1",
	  "default, and at least %", IN_SECONDS },
	{ "dgramctl/inspect/top/top.h", "TOP_INTERVAL_MS", "dgramctl.1", "frames: % by default",
	  IN_SECONDS },
	{ "dgramctl/messaging/transfer/channel.h", "CHANNEL_SILENCE_REMOTE_MS", "dgramctl.1",
	  "% seconds of silence", IN_SECONDS },
	{ "dgramctl/messaging/transfer/channel.h", "CHANNEL_SILENCE_LEAST_MS", "dgramctl.1",
	  "at least % second.", IN_SECONDS },
	{ "dgramctl/messaging/transfer/channel.h", "CHANNEL_TICK_MS", "dgramctl.1",
	  "noticed within % ms" },
	{ "dgramctl/messaging/transfer/channel.h", "CHUNK_DATA_MAX", "dgramctl.1",
	  "messages of up to % KiB", IN_KIB },
};

TEST(each_limit_is_stated_with_its_value, .no_bus = true)
{
	expect_limits(limits, ARRAY_SIZE(limits));
}
