/* One client of the gateway does not stop the others, even those of its own user. */
#include "services/agent-gateway/request.h"
#include "tests/system/agents/packets.h"

/* Leaves `count` receives open, and sees that one more is refused. */
static void open_exactly(uint64_t count)
{
	dgram_conn *conn = bus_connect();
	uint32_t last = 0;

	for (uint64_t ticket = 0; ticket <= count; ticket++)
		last = step_start(conn, (struct agent_datagram){ AGENT_RECEIVE, .ticket = ticket });
	assert_int_equal(step_status(conn, last), AGENT_BUSY);
	expect_nothing(conn, DGRAM_ANY);
}

static void open_the_allowance(void)
{
	open_exactly(LEAST_REQUESTS);
}

TEST(a_process_that_leaks_requests_leaves_the_others_an_allowance)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);

	open_exactly(USER_REQUESTS_MAX);
	child_run(0, open_the_allowance);
	AWAIT_LOG(text_format("held by pid %d: %d\n", getpid(), USER_REQUESTS_MAX));

	struct process *caller =
		LAUNCH(.argv = ARGV("dgramctl", "agent", "call", "echo"), .input = "ping");

	hear(fd, "ping");
	say(fd, "pong");
	assert_contains(process_out(process_succeed(caller)), "pong");
}

TEST(leaked_connections_do_not_use_up_the_watches_of_the_gateway,
     .config = "[quota]\nwatches = 272\n")
{
	dgram_conn *leaked[IDLE_WATCHES_MAX + 32];
	int fd = echo_join(ECHO_ENTRY);
	struct thread *thread = thread_start(agent_echo, (unsigned)fd);

	for (size_t i = 0; i < ARRAY_SIZE(leaked); i++) {
		leaked[i] = dgram_open(NULL, 0);
		expect_echo(leaked[i], ECHO, "x", 1);
	}

	/* A client whose watch was dropped is watched again, so its receive ends with it. */
	step_start(leaked[0], (struct agent_datagram){ AGENT_RECEIVE, .ticket = 1 });
	expect_echo(leaked[0], ECHO, "x", 1);
	for (size_t i = 0; i < ARRAY_SIZE(leaked); i++)
		dgram_close(leaked[i]);
	bus_settle();
	open_exactly(USER_REQUESTS_MAX);
	echo_stop(thread, fd);
}
