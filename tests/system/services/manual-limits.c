/* The manual gives each limit and default as the code has it. For a new one, add a line here. */
#include "tests/system/project/limits.h"

static const struct limit limits[] = {
	{ "include/dgram/console.h", "DGRAM_CONSOLE_PORT", "dgram-console.8", "holds port %" },
	{ "include/dgram/console.h", "DGRAM_CONSOLE_TEXT_MAX", "dgram-console.8", "to \"%\"" },
	{ "include/dgram/console.h", "DGRAM_CONSOLE_TEXT_MAX", "dgram_print.3", "(%) bytes" },
	{ "include/dgram/locks.h", "DGRAM_LOCK_NAME_MAX", "dgram-locks.8", "1 to % bytes" },
	{ "include/dgram/names.h", "DGRAM_NAME_LOOKUP_MAX", "dgram-names.8", "may be % bytes" },
	{ "include/dgram/names.h", "DGRAM_NAME_MAX", "dgram-names.8", "1 to % bytes" },
	{ "include/dgram/names.h", "DGRAM_NAME_PATIENCE_MS", "dgram_conn_name_add.3",
	  "DGRAM_NAME_PATIENCE_MS (%)" },
	{ "include/dgram/names.h", "DGRAM_NAME_PATIENCE_MS", "dgramctl.1", "silent for % seconds",
	  IN_SECONDS },
	{ "protocol/services/locks.h", "LOCK_GRACE_MS", "dgram_conn_lock.3", "given % ms more" },
	{ "protocol/services/names_retry.h", "RETRY_FIRST_MS", "dgram-name-task.8",
	  "again after % second,", IN_SECONDS },
	{ "protocol/services/names_retry.h", "RETRY_LATER_MS", "dgram-name-task.8",
	  "% seconds each", IN_SECONDS },
	{ "services/names/database.h", "DATABASE_WAIT_MS", "dgram-names.8",
	  "up to % seconds for a reader", IN_SECONDS },
	{ "services/locks/locks.h", "LOCKS_SUSPEND_MS", "dgram-locks.8", "place after % seconds",
	  IN_SECONDS },
	{ "services/locks/locks.h", "LOCKS_TURNS_MAX", "dgram-locks.5", "up to % slots" },
	{ "services/locks/locks.h", "LOCKS_TURNS_MAX", "dgram-locks.8", "% turns in all" },
	{ "services/locks/locks.h", "LOCKS_QUEUE_MAX", "dgram-locks.8", "% turns at one lock" },
	{ "services/locks/locks.h", "LOCKS_USER_TURNS_MAX", "dgram-locks.8",
	  "% turns for each user" },
	{ "services/locks/locks.h", "LOCKS_USER_WAITS_MAX", "dgram-locks.8", "% waiting turns" },
	{ "services/locks/locks.h", "LOCKS_WRITERS_ROOM", "dgram-locks.8", "% more for exclusive" },
	{ "services/locks/store.h", "STORE_GROWTH", "dgram-locks.5", "grows by % slots" },
	{ "services/locks/store.h", "STORE_TOKEN_STEP", "dgram-locks.5", "set % ahead" },
	{ "services/name-task/task.h", "TASK_TOTAL_REQUESTS", "dgram-name-task.8", "or % in all" },
	{ "services/name-task/task.h", "TASK_USER_CALLS", "dgram-name-task.8", "up to % requests" },
	{ "services/name-task/task.h", "TASK_USER_REQUESTS", "dgram-name-task.8",
	  "Beyond % requests" },
	{ "services/names/engine.h", "DEFAULT_TOTAL_NAMES", "dgram-names.8", "[total] names = %" },
	{ "services/names/engine.h", "DEFAULT_TOTAL_WAITS", "dgram-names.8", "waits = % ```" },
	{ "services/names/engine.h", "DEFAULT_USER_NAMES", "dgram-names.8", "[quota] names = %" },
	{ "services/names/engine.h", "DEFAULT_USER_WAITS", "dgram-names.8", "waits = % [total]" },
	{ "services/names/page.h", "PAGE_ENTRIES", "dgram-names.8", "up to % further replies" },
	{ "services/names/reply_cache.h", "REPLY_CACHE_PER_USER", "dgram-names.8",
	  "last % ids of each user" },
	{ "services/names/reply_cache.h", "REPLY_CACHE_TOTAL", "dgram-names.8",
	  "each user, and % in all" },
	{ "services/names/settings.h", "SETTINGS_LIMIT_MAX", "dgram-names.8", "from 0 to %." },
	{ "services/names/waiters.h", "WAITERS_REMOTE_MS", "dgram-names.8",
	  "after at most % seconds", IN_SECONDS },
};

TEST(each_limit_is_stated_with_its_value, .no_bus = true)
{
	expect_limits(limits, ARRAY_SIZE(limits));
}
