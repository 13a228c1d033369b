/* The manual of the name service and the NAME task gives the limits that the code has. */
#include "services/name-task/task.h"
#include "services/names/page.h"
#include "services/names/settings.h"
#include "tests/paths.h"
#include "tests/rig/rig.h"

#define PAGE(name) file_read(SOURCE_DIRECTORY "/man/" name ".scd")
#define assert_says(page, ...) assert_contains(page, text_format(__VA_ARGS__))

TEST(the_name_service_states_its_limits, .no_bus = true)
{
	const char *page = PAGE("dgram-names.8");

	assert_says(page, "[quota]\nnames = %d\nwaits = %d\n", DEFAULT_USER_NAMES,
	            DEFAULT_USER_WAITS);
	assert_says(page, "[total]\nnames = %d\nwaits = %d\n", DEFAULT_TOTAL_NAMES,
	            DEFAULT_TOTAL_WAITS);
	assert_says(page, "from 0 to %d.", SETTINGS_LIMIT_MAX);
	assert_says(page, "last %d ids of each user, and %d in all", RECEIPTS_PER_USER,
	            RECEIPTS_TOTAL);
	assert_says(page, "up to %d further replies", PAGE_ENTRIES);
	assert_says(page, "after at most %d seconds", WAITERS_FAR_MS / 1000);
	assert_says(page, "1 to %d bytes", DGRAM_NAME_MAX);
	assert_says(page, "may be %d bytes", DGRAM_NAME_LOOKUP_MAX);
}

TEST(the_task_and_the_helpers_state_their_limits, .no_bus = true)
{
	const char *page = PAGE("dgram-name-task.8");

	assert_says(page, "again after %d second,", RETRY_FIRST_MS / 1000);
	assert_says(page, "%d seconds each", RETRY_LATER_MS / 1000);
	assert_says(page, "up to %d requests", TASK_USER_CALLS);
	assert_says(page, "Beyond %d requests", TASK_USER_JOBS);
	assert_says(page, "or %d in all", TASK_TOTAL_JOBS);
	assert_says(PAGE("dgram_conn_name_add.3"), "PATIENCE_MS* (%d)", DGRAM_NAME_PATIENCE_MS);
	assert_says(PAGE("dgramctl.1"), "silent for %d seconds", DGRAM_NAME_PATIENCE_MS / 1000);
}
