/* dgramctl send, receive, purge and transfer at named ports, and the forms of output. */
#include <fcntl.h>
#include <pty.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "tests/system/dgramctl/dgramctl.h"
#include "tests/system/dgramctl/json.h"

#define SMALL "[bus]\nmessage-size = 2000\n"
#define ALIASES "[port 7]\nname = printer\n[port 8]\nname = tray\n"

#define DRAINED(...) DGRAMCTL("receive", "--timeout", "0", __VA_ARGS__)

static struct process *send_input(const char *input)
{
	return process_finish(LAUNCH(.argv = ARGV("dgramctl", "send", "app"), .input = input));
}

/* What a verb writes to a terminal that changes nothing. */
static const char *on_terminal(const char *verb)
{
	struct termios raw = { 0 };
	AUTO_CLOSE int master = -1;
	AUTO_CLOSE int slave = -1;
	char shown[256] = "";

	cfmakeraw(&raw);
	assert_ok(openpty(&master, &slave, NULL, &raw, NULL));
	shell("{ dgramctl %s; printf '$'; } >%s", verb, ttyname(slave));
	for (size_t size = 0; !strchr(shown, '$'); size++)
		assert_int_equal(read(master, shown + size, 1), 1);
	return text_format("%s", shown);
}

TEST(each_line_is_a_message_and_comes_out_unchanged)
{
	const char *lines = text_format("\"C:\\\\x64\"\n\n\x1b\xff\t\n%0200000d\n", 1);

	process_succeed(send_input(lines));
	assert_int_equal(bus_port(dgram_port("app")).queued, 4);
	assert_string_equal(DRAINED("app"), lines);
}

TEST(whole_input_is_one_message)
{
	shell("head -c 1048576 /dev/urandom >in; dgramctl send app --whole <in;"
	      "dgramctl send app --whole </dev/null; printf '\\n\\n' >>in;"
	      "dgramctl receive app --count 2 | cmp in -");
	shell("printf 'a\\nb' | dgramctl send 7 --whole");
	assert_string_equal(DRAINED("7"), "a\\x0ab\n");
}

TEST(a_line_may_fill_a_message_however_it_was_saved, .config = "[bus]\nmessage-size = 2000000\n")
{
	process_succeed(send_input(text_format("\ufeff%02000000d\r\n", 1)));
	assert_string_equal(DRAINED("app"), text_format("%02000000d\n", 1));
}

TEST(a_line_over_the_limit_ends_the_run, .config = SMALL)
{
	assert_fails(send_input(text_format("%02000d\n%02001d\nc\n", 1, 2)), 1,
	             "line 2 is 2001 bytes, and a message holds at most 2000");
	assert_string_equal(DRAINED("app"), text_format("%02000d\n", 1));
}

TEST(input_that_has_not_ended_is_refused_once_it_is_too_long, .config = SMALL)
{
	shell("mkfifo lines whole");

	AUTO_CLOSE int lines = open("lines", O_RDWR | O_CLOEXEC);
	AUTO_CLOSE int whole = open("whole", O_RDWR | O_CLOEXEC);

	assert_ok(write(lines, text_format("%02010d", 0), 2010));
	assert_ok(write(whole, text_format("%02010d", 0), 2010));
	assert_fails(START("sh", "-c", "exec dgramctl send app <lines"), 1,
	             "line 1 does not end within 2000 bytes, and a message holds at most 2000");
	assert_fails(START("sh", "-c", "exec dgramctl send app --whole <whole"), 1,
	             "the input is more than 2000 bytes, and a message holds at most 2000");
	assert_int_equal(bus_counter("accepted"), 0);
}

TEST(hex_copies_a_message_of_the_greatest_length, .config = SMALL)
{
	shell("head -c 2000 /dev/urandom >in; od -An -v -tx1 -w2000 in | dgramctl send app --hex;"
	      "dgramctl receive app --hex --count 1 | dgramctl send copy --hex --whole;"
	      "echo >>in; dgramctl receive copy --count 1 | cmp in -");
}

TEST(only_a_terminal_gets_escapes)
{
	DGRAMCTL("send", "app", "a\x1b\tb\nc");
	assert_string_equal(on_terminal("receive app --count 1"), "a\\x1b\tb\\x0ac\n$");
	DGRAMCTL("send", "app", "a\x1b");
	assert_string_equal(on_terminal("receive app --count 1 --raw"), "a\x1b\n$");
	START("dgramctl", "serve", "app", "--", "tr", "EN", "\\033\\n");
	assert_string_equal(on_terminal("call app aENb"), "a\\x1b\nb\n$");
	assert_string_equal(on_terminal("call app aN"), "a\n$");
	assert_string_equal(on_terminal("call app aE --raw"), "a\x1b$");
}

TEST(raw_and_null_leave_a_datagram_unescaped)
{
	DGRAMCTL("send", "7", "\"C:\\\\x64\"");
	assert_string_equal(DRAINED("7", "--raw"), "\"C:\\\\x64\"\n");
	DGRAMCTL("send", "7", "a\nb");
	DGRAMCTL("send", "app", "c\nd");
	assert_string_equal(
		shell("dgramctl receive 7 app --null --count 2 | tr '\\0' '\\n' | sort"),
		"a\nb\nc\nd\n");
	DGRAMCTL("send", "app", "e");
	assert_string_equal(shell("dgramctl receive app --null --count 1 | tr '\\0' 0"), "e0");
}

static json_t *json_received(const char *port)
{
	json_t *object = json_loads(DRAINED(port, "--json"), 0, NULL);

	assert_non_null(object);
	return object;
}

TEST(json_has_any_text_exactly)
{
	const char *text = "{\"path\":\t\"C:\\\\x64\"}\x1b\x7fé\n";

	DGRAMCTL("send", "app", text);

	json_t *message = json_received("app");

	assert_string_equal(string_at(message, "data"), text);
	json_decref(message);
}

TEST(json_has_the_sender_and_any_bytes)
{
	struct process *sender = process_succeed(
		START("dgramctl", "send", "app", "--from", "9", "--hex", "22c3a9ff0a095c78343100"));
	json_t *message = json_received("app");

	assert_true(json_is_null(json_object_get(message, "data")));
	assert_string_equal(string_at(message, "hex"), "22c3a9ff0a095c78343100");
	assert_int_equal(number_at(message, "size"), 11);
	assert_string_equal(string_at(message, "to_name"), "app");
	assert_int_equal(number_at(message, "from"), 9);
	assert_int_equal(number_at(message, "pid"), sender->pid);
	assert_int_equal(number_at(message, "uid"), geteuid());
	json_decref(message);

	DGRAMCTL("send", "7", "hi", "--from", "inbox");
	message = json_received("7");
	assert_string_equal(string_at(message, "data"), "hi");
	assert_int_equal(number_at(message, "to"), 7);
	assert_string_equal(string_at(message, "from_name"), "inbox");
	json_decref(message);
}

TEST(several_ports_each_keep_their_order_and_the_rest_stays_queued)
{
	shell("seq -f a%%g 300 | dgramctl send app; seq -f b%%g 300 | dgramctl send 7;"
	      "dgramctl receive app 7 idle --count 400 >got");
	assert_int_equal(bus_counter("queued"), 200);
	shell("dgramctl receive idle 7 app --timeout 0 >>got");
	assert_string_equal(shell("grep a got"), shell("seq -f a%%g 300"));
	assert_string_equal(shell("grep b got"), shell("seq -f b%%g 300"));
}

TEST(a_waiting_receiver_hears_each_port)
{
	struct process *receiver = START("dgramctl", "receive", "app", "7", "--count", "2");

	await_holder(7);
	DGRAMCTL("send", "7", "one");
	await_output(receiver, "one\n");
	DGRAMCTL("send", "app", "two");
	assert_string_equal(process_out(process_succeed(receiver)), "one\ntwo\n");
}

TEST(a_port_that_is_taken_is_named_and_nothing_is_received)
{
	DGRAMCTL("send", "7", "x");
	bus_connect_bound(dgram_port("app"));
	assert_fails(START("dgramctl", "receive", "7", "app"), 4, "cannot hold port app");
	assert_int_equal(bus_port(7).queued, 1);
}

TEST(a_long_message_that_was_written_in_part_stays_queued)
{
	shell("mkfifo pipe; seq 100000 | dgramctl send app --whole");
	assert_fails(START("sh", "-c", "dgramctl receive app >/dev/full"), 1, "No space left");

	AUTO_CLOSE int pipe = open("pipe", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	int written = 0;

	assert_ok(fcntl(pipe, F_SETPIPE_SZ, 65536));

	struct process *receiver = START("sh", "-c", "exec dgramctl receive app >pipe");

	WAIT_UNTIL(ioctl(pipe, FIONREAD, &written) == 0 && written > 0);
	assert_ok(kill(receiver->pid, SIGTERM));
	assert_int_equal(death_signal(receiver), SIGTERM);
	assert_string_equal(DRAINED("app"), shell("seq 100000; echo"));
}

TEST(a_restart_repeats_and_skips_no_long_message, .no_bus = true)
{
	BUS_START(.flags = ARGV("--state-dir", "state"));

	struct process *receiver = START("dgramctl", "receive", "app", "--count", "2000");

	await_holder(dgram_port("app"));
	for (int first = 0; first < 2000; first += 500) {
		shell("seq -f %%0900g %d %d | tee -a sent | dgramctl send app", first, first + 499);
		bus_restart();
	}
	assert_string_equal(process_out(process_succeed(receiver)), file_read("sent"));
}

TEST(an_alias_is_its_numbered_port, .config = ALIASES)
{
	DGRAMCTL("send", "printer", "a\nb", "--from", "tray");

	json_t *message = json_received("printer");

	assert_int_equal(number_at(message, "to"), 7);
	assert_int_equal(number_at(message, "from"), 8);
	json_decref(message);
	DGRAMCTL("send", "7", "a\nb");
	assert_string_equal(DRAINED("printer"), "a\\x0ab\n");
	assert_fails(START("dgramctl", "send", "printer", text_format("%0101d", 0)), 1,
	             "a datagram holds at most 100");
}

TEST(purge_takes_a_name, .config = ALIASES)
{
	process_succeed(send_input("a\nb\n"));
	DGRAMCTL("send", "7", "x");
	assert_string_equal(DGRAMCTL("purge", "app"), "2\n");
	assert_string_equal(DGRAMCTL("purge", "printer"), "1\n");
}

TEST(transfer_takes_names_and_aliases, .config = ALIASES)
{
	shell("seq 200000 >in; dgramctl transfer send sink source <in &"
	      "dgramctl transfer receive sink source | cmp in -; wait $!");
	shell("dgramctl transfer send printer tray <in &"
	      "dgramctl transfer receive printer 8 | cmp in -; wait $!");
}

TEST(mistakes_are_found_before_the_broker_is_needed, .no_bus = true)
{
	assert_fails(START("dgramctl", "send", "app", "x", "--whole"), 2, "takes no TEXT");
	assert_fails(START("dgramctl", "send", "app", "x", "--from", "a//b"), 2, "no empty part");
	assert_fails(START("dgramctl", "receive", "app", "a#"), 2, "no colon, + or #");
	assert_fails(START("dgramctl", "receive", "app", "--raw", "--json"), 2, "does not go with");
	assert_fails(START("dgramctl", "receive", "app", "--null", "--json"), 2,
	             "does not go with");
	assert_fails(START("sh", "-c", "dgramctl receive $(seq 65)"), 2, "at most 64");
}
