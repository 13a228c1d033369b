/* The benchmark runs. What it measures here means nothing, and is not looked at. */
#include "tests/paths.h"
#include "tests/rig/rig.h"

#define BRIEF "--rounds=1", "--time=0.01", "--clients=20", "--names=100"

TEST(every_work_gives_its_figures, .no_bus = true)
{
	const char *report = process_out(process_succeed(START("dgram-bench", BRIEF)));

	assert_int_equal(text_count(report, "\n  relay "), 3);
	assert_int_equal(text_count(report, "\n  dgram "), 11);
	assert_int_equal(text_count(report, "\n  met ") + text_count(report, "\n  missed "),
	                 16 + WITH_SITES);
}

TEST(a_target_is_not_judged_without_its_yardstick, .no_bus = true)
{
	const char *report = process_out(
		process_succeed(START("dgram-bench", BRIEF, "--works=trip", "--contenders=dgram")));

	assert_contains(report, "not run");
	assert_int_equal(text_count(report, "\n  met ") + text_count(report, "\n  missed "), 0);
}

TEST(an_unknown_work_is_a_usage_error, .no_bus = true)
{
	struct process *bench = RUN("dgram-bench", "--works=trip,sprint");

	assert_int_equal(bench->code, 2);
	assert_contains(process_err(bench), "unknown work");
}
