/* The file that the package installs as /etc/dgram/jobs.conf. */
#include "services/jobs/settings.h"
#include "tests/paths.h"
#include "tests/rig/rig.h"

#define SAMPLE SOURCE_DIRECTORY "/systemd/jobs.conf"

TEST(the_sample_is_valid_and_shows_the_real_defaults, .no_bus = true)
{
	struct settings defaults = { 0 }, sample = { 0 };

	file_write("on.conf", shell("sed 's/^;//' '%s'", SAMPLE));
	assert_int_equal(settings_read(&defaults, SAMPLE), 0);
	assert_int_equal(settings_read(&sample, "on.conf"), 0);
	assert_int_equal(defaults.section_count, 0);
	assert_memory_equal(&sample.user, &defaults.user, sizeof(sample.user));
	assert_memory_equal(&sample.total, &defaults.total, sizeof(sample.total));

	struct queue_rule shown = settings_rule(&sample, "mail");
	struct queue_rule usual = settings_rule(&defaults, "mail");

	assert_int_equal(shown.attempts, usual.attempts);
	assert_int_equal(shown.retry_delay, usual.retry_delay);
	assert_int_equal(shown.keep, usual.keep);
	assert_int_equal(shown.keep_failed, usual.keep_failed);
	settings_free(&sample);
	settings_free(&defaults);
}
