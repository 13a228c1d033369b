/* The name service in a build without SQLite. */
#include "tests/system/dgramctl/dgramctl.h"

TEST(a_state_directory_is_refused_with_the_reason, .no_bus = true)
{
	assert_fails(START("dgram-names", "--state-dir", "state"), 1, "this build has no SQLite");
	assert_false(file_exists("state"));
}
