/* Packet mode under load: large packets, many agents, many clients, and the bounds on memory. */
#include "tests/system/agents/agents.h"

#define AGENTS 100
#define CLIENTS 8

static dgram_conn *shared;
static const char *bytes;

TEST(packets_of_every_size_make_the_trip)
{
	static const size_t sizes[] = { 1, 72, 73, 100, 101, 4096, 4097, 65536, 16 * MIB };
	dgram_conn *conn = bus_connect();

	gateway_start(ECHO_ENTRY);
	bytes = pattern(16 * MIB);

	int fd = agent_join("echo");
	struct thread *echo = thread_start(agent_echo, (unsigned)fd);

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++)
		expect_echo(conn, ECHO, bytes, sizes[i]);
	assert_int_equal(bus_counter("operations"), 0);
	assert_int_equal(bus_port(ECHO).queued, 0);
	echo_stop(echo, fd);
}

static void client_run(unsigned number)
{
	dgram_conn *own = number % 2 ? dgram_open(NULL, 0) : NULL;

	random_choose_sequence(number);
	for (int i = 0; i < 40; i++) {
		size_t size = 8 + random_below(i % 4 ? 100 : 100000);
		const char *packet = bytes + random_below(MIB);
		dgram_conn *conn = own ? own : shared;
		AUTO_FREE void *answer = NULL;

		/* Some give up at any moment, which must not confuse the others. */
		if (i % 5 > 0)
			expect_echo(conn, ECHO, packet, size);
		else if (dgram_conn_agent_call(conn, dgram_local(ECHO), packet, size, &answer, 0,
		                               (int)random_below(3)) >= 0)
			assert_memory_equal(answer, packet, size);
	}
	dgram_close(own);
}

TEST(each_of_several_clients_gets_its_own_answers)
{
	struct thread *clients[CLIENTS];

	gateway_start(ECHO_ENTRY);
	shared = bus_connect();
	bytes = pattern(2 * MIB);

	int fd = agent_join("echo");
	struct thread *echo = thread_start(agent_echo, (unsigned)fd);

	for (unsigned i = 0; i < CLIENTS; i++)
		clients[i] = thread_start(client_run, i);
	for (unsigned i = 0; i < CLIENTS; i++)
		thread_join(clients[i]);
	expect_echo(shared, ECHO, "last", 4);
	echo_stop(echo, fd);
	WAIT_UNTIL(bus_port(ECHO).state == DGRAM_STATE_FREE);
}

static void call_numbered(unsigned number)
{
	expect_echo(shared, 1000 + number, bytes + number, 20 + number);
}

TEST(a_hundred_agents_work_at_once)
{
	struct thread *callers[AGENTS];
	const char *config = "handshake-time = 60\n";
	int fds[AGENTS];

	for (unsigned i = 0; i < AGENTS; i++)
		config = text_format("%s[agent a%u]\nport = %u\n", config, i, 1000 + i);
	gateway_start(config);
	shared = bus_connect();
	bytes = pattern(1000);
	for (unsigned i = 0; i < AGENTS; i++)
		fds[i] = tcp_dial(gateway_port);
	for (unsigned i = 0; i < AGENTS; i++) {
		say(cookies_exchange(fds[i]), text_format("a%u", i));
		callers[i] = thread_start(call_numbered, i);
	}
	for (unsigned i = 0; i < AGENTS; i++)
		packet_expect(fds[i], bytes + i, 20 + i);
	assert_int_equal(text_count(DGRAMCTL("agent", "list"), "connected"), AGENTS);
	for (unsigned i = AGENTS; i-- > 0;) {
		packet_write(fds[i], bytes + i, 20 + i);
		thread_join(callers[i]);
	}
	fds_close(fds, AGENTS);
}

static void call_large(unsigned number)
{
	expect_echo(shared, ECHO, bytes + number, 12 * MIB);
}

TEST(a_slow_agent_slows_its_callers)
{
	struct thread *callers[3];

	gateway_start(ECHO_ENTRY);
	shared = bus_connect();
	bytes = pattern(13 * MIB);

	int fd = agent_join("echo");

	for (unsigned i = 0; i < ARRAY_SIZE(callers); i++)
		callers[i] = thread_start(call_large, i);

	/* Two fit in its budget, and the third stays with its caller. */
	WAIT_UNTIL(bus_port(ECHO).received == 3 && bus_counter("transfers.done") >= 2 &&
	           bus_counter("operations") == 1 && task_asleep(gateway->pid));
	assert_int_equal(bus_counter("transfers.done"), 2);

	struct thread *echo = thread_start(agent_echo, (unsigned)fd);

	for (unsigned i = 0; i < ARRAY_SIZE(callers); i++)
		thread_join(callers[i]);
	echo_stop(echo, fd);
}

static void call_for_ever(unsigned port)
{
	void *answer;

	dgram_conn_agent_call(shared, dgram_local(port), bytes, 1000, &answer, 0, DGRAM_FOREVER);
	FAIL("the call returned");
}

TEST(a_cancelled_thread_leaves_nothing_behind)
{
	gateway_start(ECHO_ENTRY);
	shared = bus_connect();
	bytes = pattern(1000);

	AUTO_CLOSE int fd = agent_join("echo");
	struct thread *caller = thread_start(call_for_ever, ECHO);

	packet_expect(fd, bytes, 1000);
	thread_cancel(caller);
	packet_write(fd, bytes, 1000);
	expect_service(fd, "echo");
	agent_leave(fd_take(&fd), "echo");
	WAIT_UNTIL(bus_port(ECHO).state == DGRAM_STATE_FREE);
	assert_int_equal(bus_counter("operations"), 0);
}
