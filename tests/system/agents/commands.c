/* Agents from the command line: dgramctl agent, and the example in the manual. */
#include "tests/paths.h"
#include "tests/system/agents/packets.h"

TEST(a_call_waits_for_the_gateway_and_the_agent)
{
	struct process *call = call_start("echo", "early");

	await_log(call, "waiting for dgram-agents");
	gateway_start(ECHO_ENTRY);
	await_log(call, "waiting for echo to connect");

	AUTO_CLOSE int fd = agent_join("echo");

	hear(fd, "early");
	say(fd, "late");
	assert_string_equal(call_result(call), "late");
}

TEST(a_caller_can_refuse_to_wait)
{
	const struct launch refusing = { ARGV("dgramctl", "agent", "call", "--no-wait", "echo"),
		                         .input = "x" };

	assert_fails(process_start(&refusing), 1, "no dgram-agents holds port 7062");
	gateway_start(ECHO_ENTRY);
	assert_false(agent_connected("echo"));
	assert_fails(process_start(&refusing), 1, "it is not connected");

	/* The same while the port is held for what an agent left behind. */
	int fd = agent_join("echo");

	say(fd, "left behind");
	agent_leave(fd, "echo");
	assert_fails(process_start(&refusing), 1, "it is not connected");
	assert_string_equal(DGRAMCTL("agent", "receive", "--no-wait", "echo"), "left behind");
}

TEST(no_packet_is_taken_for_an_output_that_is_closed)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);

	say(fd, "news");
	assert_fails(START("sh", "-c", "dgramctl agent receive echo >&-"), 1, "cannot write");
	assert_fails(START("sh", "-c",
	                   "mkfifo pipe; trap '' PIPE; "
	                   "dgramctl agent receive echo 3<>pipe >pipe 3<&-"),
	             1, "Broken pipe");
	assert_string_equal(DGRAMCTL("agent", "receive", "echo"), "news");
}

TEST(a_timeout_ends_a_large_call_when_the_broker_freezes)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);
	const char *packet = text_format("%01000d", 1);
	struct process *call =
		LAUNCH(.argv = ARGV("dgramctl", "agent", "call", "echo", "--timeout", "5"),
	               .input = packet);

	hear(fd, packet);
	process_freeze(bus_process());
	assert_fails(call, 3, "the broker does not answer");
	process_thaw(bus_process());
}

TEST(dgramctl_names_each_mistake)
{
	gateway_start(ECHO_ENTRY "[agent raw]\nport = 401\nmode = datagram\n");
	assert_false(agent_connected("echo"));
	assert_fails(call_start("nobody", "x"), 1, "no such id");
	assert_fails(call_start("raw", "x"), 1, "'dgramctl call 401'");
	assert_fails(call_start("echo", ""), 1, "standard input is empty");
	assert_fails(START("sh", "-c", "head -c 16777217 /dev/zero | dgramctl agent call echo"), 1,
	             "too long");
	assert_fails(START("sh", "-c", "echo 4 | dgramctl agent call --hex echo"), 1, "two digits");
	assert_fails(START("dgramctl", "agent", "receive", "echo", "--timeout", "0.02"), 3,
	             "timed out");
	assert_string_equal(DGRAMCTL("agent", "list"), "ID    PORT  MODE      STATE\n"
	                                               "echo   400  packet    absent\n"
	                                               "raw    401  datagram  absent\n");
}

TEST(dgramctl_speaks_hexadecimal_and_the_monitor_decodes)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);
	struct process *monitor = START("dgramctl", "monitor", "400");

	await_log(monitor, "watching");

	struct process *call = LAUNCH(.argv = ARGV("dgramctl", "agent", "call", "--hex", "echo"),
	                              .input = "68 69\n");

	hear(fd, "hi");
	packet_write(fd, "\0\377", 2);
	assert_string_equal(call_result(call), "00ff\n");
	await_output(monitor, "agents: call ticket=1 packet=\"hi\"");
}

TEST(the_agent_in_the_manual_works)
{
	assert_contains(file_read(SOURCE_DIRECTORY "/man/dgram-agents.7.scd"),
	                file_read(SOURCE_DIRECTORY "/examples/shout_agent.py"));
	gateway_start("[agent shout]\nport = 400\n");

	struct process *python = START("python3", SOURCE_DIRECTORY "/examples/shout_agent.py",
	                               text_format("%u", gateway_port));

	assert_string_equal(call_result(call_start("shout", "hello\n")), "HELLO\n");
	assert_string_equal(shell("yes | head -c 300000 | dgramctl agent call shout | grep -c Y"),
	                    "150000\n");
	process_succeed(process_stop(gateway));
	process_succeed(python);
}
