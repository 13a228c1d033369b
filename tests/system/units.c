/* What can be said of the units without booting them. './dev test-systemd' does the rest. */
#include "tests/paths.h"
#include "tests/rig/rig.h"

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
	      "	sed \"s|=/[^ ]*/${name%%.service}|=$program|\" \"$unit\" >$name\n"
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

TEST(the_sample_is_valid_with_its_settings_turned_on, .no_bus = true)
{
	shell("dgramd --check-config --config '%s'", SAMPLE);
	shell("sed 's/^;//' '%s' >on.conf; dgramd --check-config --config on.conf", SAMPLE);
}

TEST(the_debian_version_is_the_projects, .no_bus = true)
{
	assert_contains(shell("head -n 1 '%s/debian/changelog'", SOURCE_DIRECTORY),
	                "(" DGRAM_VERSION ")");
}
