/* What can be said of the units without booting them. './dev test-systemd' does the rest. */
#include "broker/settings.h"
#include "tests/paths.h"
#include "tests/rig/rig.h"

#define PACE SOURCE_DIRECTORY "/systemd/pace.sh"
#define SAMPLE SOURCE_DIRECTORY "/systemd/dgramd.conf"

/* Copies the units here, with the programs that were built in place of the installed ones. */
static void units_copy(void)
{
	if (RUN("sh", "-c", "systemd-analyze --help | grep -q -- --offline")->code != 0)
		test_skip("there is no systemd-analyze of version 250 or later");
	shell("cp '%s'/systemd/*.socket '%s'/systemd/*.timer .\n"
	      "for unit in '%s'/systemd/*.service; do\n"
	      "	name=${unit##*/}\n"
	      "	program=$(command -v ${name%%.service})\n"
	      "	sed -e \"s|=/[^ ]*/${name%%.service}|=$program|\" \\\n"
	      "		-e 's|=/[^ ]*/pace.sh|=" PACE "|' \"$unit\" >$name\n"
	      "done",
	      SOURCE_DIRECTORY, SOURCE_DIRECTORY, BUILD_DIRECTORY);
}

TEST(systemd_finds_no_fault_in_the_units, .no_bus = true)
{
	units_copy();
	file_write("demand.conf", "[port 7]\nunit = dgram-console.service\n");
	shell("dgram-generator --config \"$PWD/demand.conf\" .");

	/* Some faults are only warnings, and the machine's own units may have theirs. */
	const char *report =
		shell("systemd-analyze verify --man=no ./*.service ./*.socket ./*.path "
	              "./dgram-demand@7.timer 2>&1");

	if (strstr(report, "dgram"))
		FAIL("%s", report);
}

TEST(each_service_scores_2_or_better, .no_bus = true)
{
	units_copy();
	shell("for unit in ./*.service; do\n"
	      "	systemd-analyze security --offline=yes --threshold=20 $unit\n"
	      "done");
}

TEST(the_sample_is_valid_and_shows_the_real_defaults, .no_bus = true)
{
	file_write("on.conf", shell("sed 's/^;//' '%s'", SAMPLE));

	struct policy *defaults = settings_read(NULL, SAMPLE);
	struct policy *sample = settings_read(NULL, "on.conf");

	assert_non_null(defaults);
	assert_non_null(sample);
	assert_int_equal(defaults->section_count, 0);
	assert_int_equal(sample->socket_mode, DEFAULT_SOCKET_MODE);
	assert_memory_equal(sample->user_limits, defaults->user_limits,
	                    sizeof(sample->user_limits));
	assert_memory_equal(sample->total_limits, defaults->total_limits,
	                    sizeof(sample->total_limits));
	assert_int_equal(policy_rule(sample, 400).depth, policy_rule(defaults, 400).depth);
	assert_int_equal(policy_rule(sample, 400).wait, policy_rule(defaults, 400).wait);
	policy_free(sample);
	policy_free(defaults);
}

static const char *setting(const char *file, const char *key)
{
	return shell("sed -n 's/^%s=//p' '%s/systemd/%s' | tr -d '\\n'", key, SOURCE_DIRECTORY,
	             file);
}

TEST(the_manual_gives_the_times_that_the_units_set, .no_bus = true)
{
	const char *page = file_read(SOURCE_DIRECTORY "/man/dgram-systemd.7.scd");

	assert_contains(page, text_format("after %s second", setting("daemon.part", "RestartSec")));
	assert_contains(page, text_format("for %s seconds", setting("daemon.part", "WatchdogSec")));
	assert_contains(page, text_format("%s times in %s seconds",
	                                  setting("dgramd.service.in", "StartLimitBurst"),
	                                  setting("dgramd.service.in", "StartLimitIntervalSec")));
	assert_contains(page, text_format("again %s seconds",
	                                  setting("dgram-demand@.timer", "OnActiveSec")));
}

/* Runs a script in which `pace FILE` prints "started", after "slept 1" if pace.sh would pause. */
static const char *paced(const char *script)
{
	file_write("sleep", "#!/bin/sh\necho slept $1\n");
	return shell("chmod +x sleep\n"
	             "pace() { PATH=$PWD:$PATH '%s' $1 echo started; }\n%s",
	             PACE, script);
}

TEST(a_first_start_and_a_late_one_are_not_paced, .no_bus = true)
{
	assert_string_equal(paced("pace last; echo 0 >last; pace last"), "started\nstarted\n");
}

TEST(a_second_start_in_one_second_is_paced, .no_bus = true)
{
	assert_contains(paced("for _ in $(seq 50); do pace last; done"), "slept 1\nstarted\n");
}

TEST(a_start_that_cannot_be_recorded_is_paced_and_goes_ahead, .no_bus = true)
{
	assert_string_equal(paced("pace absent/last 2>/dev/null"), "slept 1\nstarted\n");
}

TEST(the_debian_version_is_the_projects, .no_bus = true)
{
	assert_contains(shell("head -n 1 '%s/debian/changelog'", SOURCE_DIRECTORY),
	                "(" DGRAM_VERSION ")");
}
