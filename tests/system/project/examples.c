/* The programs in examples/, as the manual and `./dev run` show them. */
#include "tests/paths.h"
#include "tests/rig/rig.h"

TEST(the_classic_client_may_start_before_its_server)
{
	struct process *client = START("shout-client");

	WAIT_UNTIL(bus_port(7).queued == 1);
	START("shout-server");
	assert_string_equal(process_out(process_succeed(client)), "IS ANYBODY THERE?\n");
}

TEST(a_call_reaches_the_classic_server)
{
	START("shout-server");
	assert_string_equal(shell("call 7 quietly"), "QUIETLY\n");
}

TEST(the_event_loop_server_names_its_caller_and_stops_cleanly)
{
	struct process *server = START("whoami-server");
	struct process *caller = process_succeed(RUN("call", "9", "who"));

	assert_string_equal(process_out(caller),
	                    text_format("you are process %d of user %u\n", caller->pid, geteuid()));
	process_succeed(process_stop(server));
}

TEST(a_call_without_a_broker_says_so, .no_bus = true)
{
	struct process *caller = RUN("call", "7", "anybody?");

	assert_int_equal(caller->code, 1);
	assert_contains(process_err(caller), dgram_strerror(ENOTCONN));
}

TEST(the_teletype_passes_from_the_logger_to_the_compiler_and_back)
{
	struct process *story = process_succeed(START("compiler"));

	assert_string_equal(process_out(story), "NAME? ADA\n"
	                                        "COMMAND? RUN FORTRAN\n"
	                                        "INPUT FILE? F001\n"
	                                        "4 CARDS COMPILED\n"
	                                        "COMMAND? LOGOUT\n"
	                                        "GOODBYE, ADA\n");
	assert_string_equal(process_err(story), "");
}

TEST(the_tour_shows_each_exchange, .no_bus = true)
{
	const char *shown = shell("dgramctl session -- '%s/examples/tour.sh'", SOURCE_DIRECTORY);

	assert_contains(shown, "$ dgramctl send 5000 'sent before anybody listened'\n");
	assert_contains(shown, "\nsent before anybody listened\n");
	assert_contains(shown, "\nIS ANYBODY THERE?\n");
	assert_contains(shown, "\nQUIETLY\n");
	assert_contains(shown, "\nyou are process ");
	assert_contains(shown, "\nHello, world!\n");
}

TEST(the_settings_client_gets_an_answer_or_an_error)
{
	struct process *client = START("settings-client");

	START("settings-server");
	assert_string_equal(process_out(process_succeed(client)), "{\"volume\": 11}\n");
	assert_string_equal(process_err(RUN("settings-client", "bass")), "bass: no such setting\n");
}
