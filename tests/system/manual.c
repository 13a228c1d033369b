/*
 * Holds the manual to the code. For a new limit, program, library or example, add a line to one of
 * the tables. Pages are compared without their bold marks, and with all spacing made one blank.
 */
#include <ctype.h>
#include <inttypes.h>
#include <regex.h>
#include <stdlib.h>

#include "broker/core/policy.h"
#include "tests/paths.h"
#include "tests/rig/rig.h"

/* The page has the phrase, with the value that the file #defines for the name in place of the %. */
static const struct limit {
	const char *file, *name, *page, *phrase;
} limits[] = {
	{ "broker/absentee.h", "ABSENTEE_UNSEEN_SECONDS", "dgram-architecture.7",
	  "given % seconds" },
	{ "broker/core/flow.h", "CREDIT_SHARED", "dgram-architecture.7", "not below % for" },
	{ "broker/core/flow.h", "CREDIT_STALE_MS", "dgram-architecture.7", "more than % ms over" },
	{ "libdgram/flow.c", "FLOWS_FEW", "dgram_conn_send.3", "it has % it" },
	{ "libdgram/flow.c", "FLOWS_SWEEP_MS", "dgram_conn_send.3", "unused for % ms" },
	{ "broker/core/flow.h", "CREDIT_FIRST", "dgram-wire.7", "grant is at most %" },
	{ "broker/core/flow.h", "CREDIT_MOST", "dgram-wire.7", "never holds more than %" },
	{ "broker/core/holding.h", "CLAIM_LONG_WAIT_MS", "dgram_conn_bind.3", "or % ms" },
	{ "broker/core/holding.h", "CLAIM_WAIT_MS", "dgram_conn_bind.3", "waits % ms" },
	{ "broker/core/invitation.h", "INVITATION_SECONDS", "dgram.7", "% seconds after it was" },
	{ "broker/core/link.h", "LINK_EXPORTS_MAX", "dgram_link_attach.3", "% such ranges" },
	{ "broker/core/monitor.h", "MONITORS_MAX", "dgram_conn_watch_traffic.3", "% connections" },
	{ "broker/core/party.h", "RING_FRAMES_MOST", "dgram-rendezvous.7", "% for one transfer" },
	{ "broker/core/peer.h", "PEER_RESULTS_FREE", "dgram-wire.7", "more than % while" },
	{ "broker/core/peer.h", "PEER_RESULTS_MAX", "dgram-wire.7", "More than % results" },
	{ "broker/core/peer.h", "SITE_RESULTS_MAX", "dgram-wire.7", "% results that wait" },
	{ "broker/core/policy.h", "DEFAULT_DEPTH", "dgram.7", "holds % datagrams" },
	{ "broker/core/policy.h", "DEFAULT_DEPTH", "dgramd.conf.5", "default is %. However" },
	{ "broker/core/policy.h", "DEFAULT_SOCKET_MODE", "dgramd.conf.5", "default is %, which" },
	{ "broker/core/policy.h", "DEFAULT_WAIT_SECONDS", "dgram.7", "wait % seconds" },
	{ "broker/core/policy.h", "DEFAULT_WAIT_SECONDS", "dgramd.conf.5", "is %. The time" },
	{ "broker/core/port.h", "RESERVE_FRACTION", "dgramd.conf.5", "1/% of the depth" },
	{ "broker/core/reply_port.h", "RESTS_MAX", "dgram-architecture.7", "% ports at rest" },
	{ "broker/core/reply_port.h", "REST_SECONDS", "dgram-architecture.7", "for % seconds" },
	{ "broker/core/site.h", "SITE_ACKNOWLEDGE_MS", "dgram-wire.7", "within % ms" },
	{ "broker/core/site.h", "SITE_PROBE_MS", "dgram-wire.7", "every % ms" },
	{ "broker/core/snapshot.c", "SNAPSHOT_MAGIC", "dgramd.8", "has \"%\"" },
	{ "broker/core/snapshot.h", "SNAPSHOT_VERSION", "dgramd.8", "the version (%)" },
	{ "broker/core/stream.h", "STREAM_RECORDS", "dgram-wire.7", "% frames that are not" },
	{ "broker/roster.c", "ROSTER_MAGIC", "dgram-architecture.7", "bytes: \"%\"" },
	{ "broker/roster.c", "ROSTER_VERSION", "dgram-architecture.7", "the version (%)" },
	{ "broker/settings.h", "DEPTH_MAX", "dgramd.conf.5", "full, from 1 to %" },
	{ "broker/settings.h", "QUOTA_MAX", "dgramd.conf.5", "is from 1 to %" },
	{ "broker/settings.h", "SECTIONS_MAX", "dgramd.conf.5", "% of these sections" },
	{ "broker/store.c", "UNIQUE_FILE_SIZE", "dgramd.8", "has % bytes" },
	{ "broker/store.c", "UNIQUE_MAGIC", "dgramd.8", "bytes: \"%\"" },
	{ "broker/store.c", "UNIQUE_VERSION", "dgramd.8", "is % in this version" },
	{ "formats/agents.h", "AGENT_INLINE_MAX", "dgram-agents.7", "up to % bytes" },
	{ "include/dgram.h", "DGRAM_LEN", "dgram_send.3", "DGRAM_LEN (%)" },
	{ "include/dgram.h", "DGRAM_PORT_MAX", "dgram_send.3", "DGRAM_PORT_MAX (%)" },
	{ "include/dgram/agents.h", "DGRAM_AGENTS_PORT", "dgram-agents.8",
	  "default is %. A second" },
	{ "include/dgram/agents.h", "DGRAM_AGENT_ID_MAX", "dgram-agents.8", "up to % ASCII" },
	{ "include/dgram/cap.h", "DGRAM_CAP_DATA_MAX", "dgram-cap.7", "% bytes of data" },
	{ "include/dgram/cap.h", "DGRAM_CAP_FDS_MAX", "dgram-cap.7", "% descriptors in a" },
	{ "include/dgram/cap.h", "DGRAM_CAP_OBJECTS_MAX", "dgram-cap.7", "% objects or" },
	{ "include/dgram/cap_fs.h", "DGRAM_CAP_STANDARD", "dgram-grant.1", "PLASH_CAPS=%;exec" },
	{ "include/dgram/cap_fs.h", "DGRAM_FS_NAME_MAX", "dgram-fs.conf.5", "1 to % letters" },
	{ "include/dgram/cap_fs.h", "DGRAM_FS_PORT", "dgram-fs.8", "holds port %" },
	{ "libdgram/handle.h", "BROKER_WAIT_MS", "dgram_open.3", "for up to % ms" },
	{ "include/dgram/conn.h", "DGRAM_DEFAULT_SOCKET", "dgram_open.3",
	  "DGRAM_DEFAULT_SOCKET (%)" },
	{ "include/dgram/conn.h", "DGRAM_FDS_MAX", "dgram_conn_send_fds.3", "DGRAM_FDS_MAX (%)" },
	{ "libdgram/attachment.c", "RECONNECT_MS", "dgram.7", "wait % ms" },
	{ "libdgram/attachment.c", "RECONNECT_MS", "dgram_open.3", "Calls wait % ms" },
	{ "include/dgram/conn.h", "DGRAM_SITE_MAX", "dgramd.8", "sites, from 1 to %" },
	{ "include/dgram/link.h", "DGRAM_SITE_SILENCE_MS", "dgram.7", "silent for % ms" },
	{ "include/dgram/link.h", "DGRAM_SITE_SILENCE_MS", "dgram-rendezvous.7", "for % ms" },
	{ "include/dgram/link.h", "DGRAM_SITE_SILENCE_MS", "dgram_link_attach.3", "(%) from" },
	{ "include/dgram/console.h", "DGRAM_CONSOLE_PORT", "dgram-console.8", "holds port %" },
	{ "include/dgram/console.h", "DGRAM_CONSOLE_TEXT_MAX", "dgram_print.3", "(%) bytes" },
	{ "include/dgram/link.h", "DGRAM_PIECE_MAX", "dgram_link_attach.3", "(%) bytes" },
	{ "libdgram/rendezvous.c", "MEETING_TIMEOUT_MS", "dgram-rendezvous.7", "after % ms" },
	{ "libdgram/rendezvous.c", "MEETING_TIMEOUT_MS", "dgram_start_send.3",
	  "default is %, and" },
	{ "libdgram/cap/core/child.h", "CHILDREN_MAX", "dgram-cap.7", "% programs" },
	{ "libdgram/cap/core/connection.h", "CONNECTION_BACKLOG_FDS_MAX", "dgram-cap.7",
	  "% descriptors of unread" },
	{ "libdgram/cap/core/connection.h", "CONNECTION_BACKLOG_MAX", "dgram-cap.7",
	  "than % bytes or" },
	{ "libdgram/cap/core/connection.h", "CONNECTION_REFERENCES_MAX", "dgram-cap.7",
	  "% references" },
	{ "libdgram/cap/core/loop.h", "LOOP_DEFAULT_DESCRIPTORS", "dgram_cap_loop_new.3",
	  "it may hold: %" },
	{ "libdgram/cap/core/loop.h", "LOOP_DEFAULT_MEMORY", "dgram_cap_loop_new.3",
	  "loop may hold: %" },
	{ "libdgram/cap/core/tree.h", "TREE_DEPTH_MAX", "dgram-cap.7", "% deep" },
	{ "libdgram/cap/core/tree.h", "TREE_NODES_MAX", "dgram-cap.7", "% nodes" },
	{ "libdgram/cap/core/tree.h", "TREE_TEXT_MAX", "dgram-cap.7", "% bytes of strings" },
	{ "libdgram/cap/objects/composite.h", "UNION_MEMBERS_MAX", "dgram-cap.7",
	  "union of more than %" },
	{ "libdgram/cap/objects/real.h", "CONNECT_SECONDS", "dgram-cap.7", "in % seconds" },
	{ "libdgram/cap/objects/recipe.h", "RECIPE_FDS_MAX", "dgram-cap.7", "number below %" },
	{ "libdgram/cap/objects/walk.h", "STACK_DEPTH_MAX", "dgram-cap.7", "% directories deep" },
	{ "libdgram/cap/objects/walk.h", "WALK_LINKS_MAX", "dgram-cap.7", "% symlinks" },
	{ "libdgram/cap/objects/walk.h", "WALK_STEPS_MAX", "dgram-cap.7", "% names" },
	{ "libdgram/agent/ssextagent.c", "HANDSHAKE_MS", "ssextagent.3", "up to % ms" },
	{ "libdgram/agents.c", "AGENT_CANCEL_WAIT_MS", "dgram_conn_agent_call.3", "% ms more" },
	{ "libdgram/flow.c", "FLOWS_MAX", "dgram_conn_send.3", "% pairs of ports" },
	{ "libdgram/handle.c", "FAREWELLS_MAX", "dgram_open.3", "remembers % such" },
	{ "libdgram/handle.h", "GRACE_MS", "dgram_conn_call.3", "up to % ms more" },
	{ "libdgram/handle.h", "GRACE_MS", "dgram_open.3", "the broker % ms" },
	{ "libdgram/handle.h", "GRACE_MS", "dgram_start_send.3", "gets % ms more" },
	{ "libdgram/link.c", "BACKLOG_MAX", "dgram_link_attach.3", "keeps % pieces" },
	{ "libdgram/wire/frame.h", "WIRE_PACKET_FRAMES", "dgram-wire.7", "1 to % frames" },
	{ "libdgram/wire/frame.h", "WIRE_REPLY_PORT_FIRST", "dgram-wire.7", "% or more" },
	{ "libdgram/wire/frame.h", "WIRE_VERSION", "dgram-wire.7", "describes version %" },
	{ "libdgram/wire/page.h", "WIRE_SLOTS", "dgram.7", "at most % ports" },
	{ "libdgram/wire/page.h", "WIRE_SLOTS", "dgram-wire.7", "% slots" },
	{ "libdgram/wire/page.h", "WIRE_WINDOW", "dgram-wire.7", "% past the cursor" },
	{ "libdgram/wire/sightings.h", "SIGHTINGS_MAX", "dgram_conn_watch_traffic.3", "% copies" },
	{ "services/agents/parcel.h", "ACCOUNT_MAX_MIB", "dgram-agents.8", "at most % MiB" },
	{ "services/agents/parcel.h", "ACCOUNT_OWN_KIB", "dgram-agents.8", "% KiB of its" },
	{ "services/agents/parcel.h", "PARCEL_OVERHEAD", "dgram-agents.8", "and % bytes" },
	{ "services/agents/peer.h", "PEER_BUFFER_KIB", "dgram-agents.8", "about % KiB" },
	{ "services/agents/request.h", "REQUESTS_MAX", "dgram-agents.8", "% requests" },
	{ "services/agents/request.h", "USER_REQUESTS_MAX", "dgram-agents.8", "% from one user" },
	{ "services/agents/settings.h", "ALLOWED_MAX", "dgram-agents.8", "% items" },
	{ "services/agents/settings.h", "DEFAULT_HANDSHAKES", "dgram-agents.8", "% by default" },
	{ "services/agents/settings.h", "DEFAULT_HANDSHAKE_SECONDS", "dgram-agents.8",
	  "is % seconds" },
	{ "services/agents/settings.h", "DEFAULT_LISTEN", "dgram-agents.8", "default is %" },
	{ "services/agents/settings.h", "DEFAULT_MEMORY_MIB", "dgram-agents.8", "% MiB by" },
	{ "services/agents/settings.h", "DEFAULT_PATIENCE_SECONDS", "dgram-agents.8",
	  "is % seconds" },
	{ "services/agents/settings.h", "DEFAULT_SILENCE_SECONDS", "dgram-agents.8",
	  "% whole seconds" },
	{ "services/agents/settings.h", "ENTRIES_MAX", "dgram-agents.8", "be % ids" },
	{ "services/agents/settings.h", "HANDSHAKES_MAX", "dgram-agents.8", "at most %. One" },
	{ "services/agents/settings.h", "LISTEN_MAX", "dgram-agents.8", "up to % times" },
	{ "services/agents/settings.h", "MARK_MAX", "dgram-agents.8", "at most %, is" },
	{ "services/agents/settings.h", "MEMORY_MIB_LEAST", "dgram-agents.8", "from % to 4095" },
	{ "services/agents/settings.h", "MEMORY_MIB_MAX", "dgram-agents.8", "32 to %" },
	{ "services/agents/settings.h", "SILENCE_SECONDS_LEAST", "dgram-agents.8",
	  "from % to 3600" },
	{ "services/agents/settings.h", "SILENCE_SECONDS_MAX", "dgram-agents.8", "3 to %" },
	{ "services/external/agent.h", "AGENT_LINE_MAX", "dgram-fileserver.8", "at most % bytes" },
	{ "services/external/agent.h", "AGENT_RETRY_LAST_MS", "dgram-fileserver.8", "% ms later" },
	{ "services/external/chessserver/engine.h", "ENGINE_GRACE_SECONDS", "dgram-chessserver.8",
	  "% seconds after" },
	{ "services/external/chessserver/main.c", "DEFAULT_THINK_MS", "dgram-chessserver.8",
	  "% ms by" },
	{ "services/external/chessserver/main.c", "GAME_MOVES_MAX", "dgram-chessserver.8",
	  "% moves" },
	{ "services/external/chessserver/main.c", "THINK_SECONDS_MAX", "dgram-chessserver.8",
	  "at most % seconds" },
	{ "services/external/tcpserver/main.c", "CHANNELS_MAX", "dgram-tcpserver.8", "% sockets" },
	{ "services/external/tcpserver/main.c", "CHANNEL_IDLE_SECONDS", "dgram-tcpserver.8",
	  "is % seconds" },
	{ "services/external/tcpserver/main.c", "READ_KIB", "dgram-tcpserver.8", "% KiB" },
	{ "services/external/tcpserver/main.c", "WAIT_LEAST_MS", "dgram-tcpserver.8", "only % ms" },
	{ "services/external/tcpserver/main.c", "WAIT_SECONDS", "dgram-tcpserver.8",
	  "up to % seconds" },
	{ "services/external/tcpserver/permits.h", "PERMITS_MAX", "dgram-tcpserver.8",
	  "% such lines" },
	{ "services/fs/settings.h", "DEFAULT_TOTAL_USERS", "dgram-fs.conf.5", "users = %" },
	{ "services/fs/settings.h", "DEFAULT_USER_DESCRIPTORS", "dgram-fs.conf.5",
	  "descriptors = %" },
	{ "services/fs/settings.h", "DEFAULT_USER_MEMORY_MIB", "dgram-fs.conf.5",
	  "memory-mib = %" },
	{ "services/fs/settings.h", "SETTINGS_DESCRIPTORS_MIN", "dgram-fs.conf.5", "at least %" },
	{ "services/fs/settings.h", "SETTINGS_GRANTS_MAX", "dgram-fs.conf.5", "% sections" },
	{ "services/fs/settings.h", "SETTINGS_LIMIT_MAX", "dgram-fs.conf.5", "over %" },
	{ "support/interrupter.h", "INTERRUPTER_STEP_US", "dgram.7", "after % microseconds" },
	{ "support/interrupter.h", "INTERRUPTER_TURN_MS", "dgram-fs.8", "lasted % milliseconds" },
	{ "services/link/dial.h", "DIAL_PAUSE_MS", "dgram-link.8", "every % ms" },
	{ "services/link/dial.h", "DIAL_PINGS_MISSED", "dgram-link.8", "After % missed" },
	{ "services/link/dial.h", "DIAL_WAIT_MS", "dgram-link.8", "silent for % ms" },
	{ "services/link/dial.h", "SECRET_MAX", "dgram-link.8", "at most % bytes" },
	{ "services/link/link.h", "STOP_WAIT_MS", "dgram-link.8", "given % ms" },
	{ "services/link/mailbox.h", "MAILBOX_AGE_SECONDS", "dgram-sites.7", "MiB and % seconds" },
	{ "services/link/mailbox.h", "MAILBOX_MEBIBYTES", "dgram-sites.7", "at most % MiB" },
	{ "services/link/mailbox.h", "MAILBOX_REDELIVER_SECONDS", "dgram-sites.7",
	  "them after % seconds" },
	{ "services/link/mailbox.h", "MAILBOX_REPLICAS", "dgram-sites.7", "% replicas" },
	{ "services/link/mailbox.h", "MAILBOX_UNACKNOWLEDGED", "dgram-sites.7", "% pieces ahead" },
	{ "services/link/message.h", "PREFIX_MAX", "dgram-link.8", "up to % letters" },
	{ "services/link/message.h", "SIGNAL_SIZE", "dgram-sites.7", "after these % are" },
	{ "services/link/presence.h", "BEAT_MS", "dgram-sites.7", "beats every % ms" },
	{ "services/link/settings.h", "EXPORTS_MAX", "dgram-link.8", "% exports" },
	{ "services/link/settings.h", "MAPS_MAX", "dgram-link.8", "% maps" },
	{ "services/link/settings.h", "SERVERS_MAX", "dgram-link.8", "up to % servers" },
	{ "services/link/steward.c", "CLAIM_WAIT_MS", "dgram-sites.7", "waits % ms" },
	{ "include/dgram/link.h", "DGRAM_SITE_SILENCE_MS", "dgram-sites.7", "not for % ms" },
	{ "include/dgram/link.h", "DGRAM_PIECE_MAX", "dgram-sites.7", "at most % bytes" },
	{ "support/access.h", "ACCESS_ENTRIES_MAX", "dgramd.conf.5", "at most % entries" },
	{ "support/config.h", "CONFIG_LINE_MAX", "dgramd.conf.5", "at most % bytes" },
	{ "support/log.h", "LOG_BURST", "dgramd.8", "limited to % in" },
	{ "support/log.h", "LOG_PERIOD_SECONDS", "dgramd.8", "in % seconds" },
	{ "support/secret.h", "SECRET_MAX", "dgram-agents.8", "up to % bytes" },
};

/* Each option in the --help of the program, and of each verb that it lists, is in its page. */
static const struct program {
	const char *name, *page;
} programs[] = {
	{ "dgram-agents", "dgram-agents.8" },   { "dgram-chessserver", "dgram-chessserver.8" },
	{ "dgram-console", "dgram-console.8" }, { "dgram-fileserver", "dgram-fileserver.8" },
	{ "dgram-fs", "dgram-fs.8" },           { "dgram-grant", "dgram-grant.1" },
#if WITH_LINK
	{ "dgram-link", "dgram-link.8" },
#endif
	{ "dgram-locks", "dgram-locks.8" },     { "dgram-name-task", "dgram-name-task.8" },
	{ "dgram-names", "dgram-names.8" },     { "dgram-tcpserver", "dgram-tcpserver.8" },
	{ "dgramctl", "dgramctl.1" },           { "dgramd", "dgramd.8" },
};

/* Each function in these export lists has a page, or is an alias of a page that declares it. */
static const char *const export_lists[] = {
	"libdgram/agent/libssextagent.map",
	"libdgram/cap/libdgram-cap.map",
	"libdgram/libdgram.map",
};

/* The document has the example's main(), word for word. */
static const struct quotation {
	const char *example, *document;
} quotations[] = {
	{ "examples/shout-client.c", "man/dgram.7.scd" },
	{ "examples/shout-server.c", "man/dgram.7.scd" },
};

static const char *source(const char *path)
{
	return file_read(text_format("%s/%s", SOURCE_DIRECTORY, path));
}

static const char *plain(const char *text)
{
	char *result = keep(calloc(strlen(text) + 1, 1)), *end = result;

	for (; *text; text++) {
		if (!isspace((unsigned char)*text) && *text != '*' && *text != '\\')
			*end++ = *text;
		else if (isspace((unsigned char)*text) && end > result && end[-1] != ' ')
			*end++ = ' ';
	}
	return result;
}

static const char *page_text(const char *page)
{
	return plain(source(text_format("man/%s.scd", page)));
}

/* Returns the pattern's first group at its next match, and moves `text` past it. NULL at the end.
 */
static const char *next_match(const char **text, const char *pattern)
{
	const char *start = *text;
	regmatch_t match[2];
	regex_t regex;

	assert_int_equal(regcomp(&regex, pattern, REG_EXTENDED | REG_NEWLINE), 0);

	int result = regexec(&regex, start, ARRAY_SIZE(match), match, REG_NOTBOL);

	regfree(&regex);
	if (result != 0)
		return NULL;
	*text += match[0].rm_eo;
	return text_format("%.*s", (int)(match[1].rm_eo - match[1].rm_so), start + match[1].rm_so);
}

static const char *first_match(const char *text, const char *pattern)
{
	const char *found = next_match(&text, pattern);

	if (!found)
		FAIL("nothing matches %s", pattern);
	return found;
}

static bool continues_word(char character)
{
	return isalnum((unsigned char)character) || character == '_' || character == '-';
}

/* Whole words only, or 40 would be found in 4096 and --config in --config-file. */
static void expect_phrase(const char *page, const char *phrase)
{
	const char *text = page_text(page);

	for (const char *at = text; (at = strstr(at, phrase)); at++)
		if ((at == text || !continues_word(at[-1])) && !continues_word(at[strlen(phrase)]))
			return;
	FAIL("%s does not say \"%s\"", page, phrase);
}

TEST(each_limit_is_stated_with_its_value, .no_bus = true)
{
	for (const struct limit *limit = limits; limit < limits + ARRAY_SIZE(limits); limit++) {
		const char *definition =
			text_format("^#define %s[\\\\[:space:]]+\"?([^\"[:space:]]+)", limit->name);
		const char *value = first_match(source(limit->file), definition);
		int before = (int)strcspn(limit->phrase, "%");

		assert_int_equal(limit->phrase[before], '%');
		expect_phrase(limit->page, text_format("%.*s%s%s", before, limit->phrase, value,
		                                       limit->phrase + before + 1));
	}
}

TEST(each_quota_is_stated_with_its_defaults, .no_bus = true)
{
	for (size_t i = 0; i < QUOTA_COUNT; i++)
		expect_phrase("dgramd.conf.5",
		              text_format("| %s : %" PRIu32 " : %" PRIu32, quota_defaults[i].name,
		                          quota_defaults[i].user, quota_defaults[i].total));
}

TEST(each_counter_is_explained)
{
	struct dgram_counter *counters;
	ssize_t count = dgram_conn_list_counters(bus_connect(), &counters, 0);

	assert_true(count > 0);
	keep(counters);
	for (ssize_t i = 0; i < count; i++)
		expect_phrase("dgramd.8", text_format("| %s :", counters[i].name));
}

TEST(each_frame_type_is_stated_with_its_number, .no_bus = true)
{
	const char *types =
		first_match(plain(source("libdgram/wire/frame.h")), "enum frame_type \\{([^}]*)");
	long number = 0;

	for (const char *entry; (entry = next_match(&types, "FRAME_([^,]*),"));) {
		int length = (int)strcspn(entry, " ");

		number = entry[length] ? strtol(strchr(entry, '=') + 1, NULL, 10) : number + 1;
		expect_phrase("dgram-wire.7", text_format("| %ld : %.*s :", number, length, entry));
	}
	assert_true(number > 0);
}

TEST(each_exported_function_has_a_page, .no_bus = true)
{
	const char *pages = plain(source("man/meson.build"));

	for (size_t i = 0; i < ARRAY_SIZE(export_lists); i++) {
		const char *exports = source(export_lists[i]), *name;
		size_t count = 0;

		for (; (name = next_match(&exports, "^\t([a-z0-9_]+);")); count++) {
			const char *page = text_format("%s.3", name);

			if (!strstr(pages, text_format("'%s'", page)))
				page = first_match(pages,
				                   text_format("'([^']+)': \\[[^]]*'%s'", name));
			assert_contains(page_text(page), text_format(" %s(", name));
		}
		assert_true(count > 0);
	}
}

static void expect_options(const char *page, const char *help)
{
	assert_contains(help, "\n  --help");
	for (const char *option; (option = next_match(&help, "^  (--[a-z0-9-]+)"));)
		expect_phrase(page, option);
}

TEST(each_option_is_in_its_programs_page, .no_bus = true)
{
	for (size_t i = 0; i < ARRAY_SIZE(programs); i++) {
		const char *name = programs[i].name, *page = programs[i].page;
		const char *help = shell("%s --help", name);
		const char *verbs = strstr(help, "\nVerbs");

		expect_options(page, help);
		for (const char *verb; verbs && (verb = next_match(&verbs, "^  ([a-z]+) "));)
			expect_options(page, shell("%s %s --help", name, verb));
	}
}

TEST(quoted_examples_are_the_ones_that_run, .no_bus = true)
{
	for (size_t i = 0; i < ARRAY_SIZE(quotations); i++)
		assert_contains(plain(source(quotations[i].document)),
		                first_match(plain(source(quotations[i].example)), "(int main.*})"));
}

TEST(the_example_configuration_is_good, .no_bus = true)
{
	file_write("example.conf", first_match(source("man/dgramd.conf.5.scd"), "```(([^`]|\n)*)"));
	assert_contains(file_read("example.conf"), "[port ");
	process_succeed(RUN("dgramd", "--check-config", "--config", "example.conf"));
}

TEST(the_readme_lists_each_page, .no_bus = true)
{
	const char *pages = source("man/meson.build"), *readme = source("README.md");

	for (const char *page; (page = next_match(&pages, "^  '([^']+)':"));)
		assert_contains(readme, text_format("(man/%s.scd)", page));
}
