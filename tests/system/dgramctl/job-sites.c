/* dgramctl job with SITE:QUEUE and SITE:ID. */
#include "tests/rig/sites.h"
#include "tests/system/dgramctl/job.h"

#define AT(site, ...) JOB("--socket", site_socket(site), __VA_ARGS__)

TEST(another_site_submits_shows_and_waits, .no_bus = true)
{
	SITES_START(2, "--export", DGRAM_JOBS_PORT_NAME);
	file_write("jobs.conf", text_format("[queue a/b]\nworkers = %u\n", getuid()));

	struct process *service =
		START("dgram-jobs", "--socket", site_socket(2), "--config=jobs.conf");
	const char *id = first_line(AT(1, "submit", "2:a/b", "from "));

	assert_memory_equal(id, "2:", 2);
	assert_contains(process_out(process_succeed(AT(1, "show", id, "--json"))), "\"site\": 1,");

	struct process *worker = AT(2, "work", "a/b", "sh", "-c", "cat; echo $DGRAM_SENDER_SITE");

	assert_string_equal(first_line(AT(1, "wait", id)), "from 1");
	assert_string_equal(first_line(AT(1, "submit", "2:a/b", "site ", "--wait")), "site 1");
	process_stop(worker);
	process_stop(service);
	sites_finish();
}
