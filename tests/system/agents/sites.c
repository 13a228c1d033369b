/* An agent whose client is at another site. */
#include "tests/rig/sites.h"
#include "tests/system/agents/agents.h"

TEST(packets_cross_the_link, .no_bus = true)
{
	const char *large = pattern(100000);
	struct dgram_agent agent;
	void *packet;

	SITES_START(2, "--export", "7062", "--export", "400");
	assert_ok(setenv("DGRAM_SOCKET", site_socket(1), true));
	gateway_start(ECHO_ENTRY);

	int fd = agent_join("echo");
	dgram_conn *far = site_connect(2);

	assert_ok(dgram_conn_agent_find(far, AT_SITE(1, DGRAM_AGENTS_PORT), "echo", &agent, 0,
	                                PATIENCE_MS));
	say(fd, "news");
	assert_int_equal(dgram_conn_agent_receive(far, agent.address, &packet, 0, PATIENCE_MS), 4);
	assert_string_equal(keep(packet), "news");

	struct thread *echo = thread_start(agent_echo, (unsigned)fd);

	assert_int_equal(
		dgram_conn_agent_call(far, agent.address, large, 100000, &packet, 0, PATIENCE_MS),
		100000);
	assert_memory_equal(keep(packet), large, 100000);
	echo_stop(echo, fd);
	process_succeed(process_stop(gateway));
	sites_finish();
}
