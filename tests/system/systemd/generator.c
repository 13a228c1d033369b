/* dgram-generator: from the broker's configuration to units. */
#include <sys/stat.h>
#include <unistd.h>

#include "tests/rig/rig.h"

static struct process *generate(const char *config)
{
	const char *path = working_path("dgramd.conf");

	if (config)
		file_write(path, config);
	assert_ok(mkdir("out", 0755));
	return RUN("dgram-generator", "--config", path, "out", "early", "late");
}

TEST(a_port_with_a_unit_gets_a_path_unit_that_the_broker_wants, .no_bus = true)
{
	process_succeed(generate("[port 7]\nunit = seven.service\n[port 8]\ndepth = 1\n"));
	assert_contains(file_read("out/dgram-demand@7.path"), "\nUnit=seven.service\n");
	assert_contains(file_read("out/dgramd.service.d/demand-7.conf"),
	                "\nWants=dgram-demand@7.path\n");
	assert_int_equal(directory_size("out"), 2);
}

#define DEMAND "[port 7]\nunit = seven.service\n"

TEST(the_path_unit_watches_the_file_that_the_broker_makes, .config = DEMAND)
{
	process_succeed(generate(DEMAND));

	const char *path = shell("sed -n 's/%%i/7/; s/^PathExists=//p' out/*.path | tr -d '\\n'");

	assert_false(file_exists(path));
	process_succeed(RUN("dgramctl", "send", "7", "wake up"));
	WAIT_UNTIL(file_exists(path));
}

#define NAMED_DEMAND "[port app/print]\nunit = print.service\n"

TEST(a_named_port_is_demanded_until_it_is_held, .config = NAMED_DEMAND)
{
	uint64_t port = dgram_port("app/print");

	process_succeed(generate(NAMED_DEMAND));

	const char *unit = text_format("out/dgram-demand@%ju.path", (uintmax_t)port);
	const char *path = shell("sed -n 's/%%i/%ju/; s/^PathExists=//p' %s | tr -d '\\n'",
	                         (uintmax_t)port, unit);

	assert_contains(file_read(unit), "\nDescription=Demand at dgram port 'app/print'\n");
	assert_contains(file_read(unit), "\nUnit=print.service\n");
	assert_contains(shell("cat out/dgramd.service.d/*"),
	                text_format("\nWants=%s\n", unit + strlen("out/")));
	assert_false(file_exists(path));
	send_text(bus_connect(), port, 0, "wake up");
	WAIT_UNTIL(file_exists(path));
	bus_connect_bound(port);
	WAIT_UNTIL(!file_exists(path));
}

TEST(a_name_means_nothing_to_systemd, .no_bus = true)
{
	process_succeed(generate("[port é%n\xef\xb7\x90\\]\nunit = a.service\n"));
	assert_string_equal(shell("grep ^Description= out/*.path"),
	                    "Description=Demand at dgram port 'é%%n\\xef\\xb7\\x90\\'\n");
}

TEST(a_unit_under_an_alias_is_reported, .no_bus = true)
{
	struct process *generator = generate("[port lp]\nunit = a.service\n[port 7]\nname = lp\n");

	assert_contains(process_err(process_succeed(generator)), "its unit belongs in [port 7]");
	assert_int_equal(directory_size("out"), 0);
}

TEST(the_later_of_two_sections_wins, .no_bus = true)
{
	process_succeed(generate(DEMAND "[port 7]\nunit = b.service\n"));
	assert_string_equal(shell("grep ^Unit= out/*.path"), "Unit=b.service\n");
}

TEST(the_socket_gets_its_mode, .no_bus = true)
{
	process_succeed(generate("[bus]\nsocket-mode = 660\n"));
	assert_contains(file_read("out/dgramd.socket.d/mode.conf"), "\nSocketMode=0660\n");
}

/* A name that is looked up and not found is a warning. */
TEST(no_name_is_looked_up, .no_bus = true)
{
	struct process *generator = generate(DEMAND "bind = no-such-user, @no-such-group\n");

	assert_string_equal(process_err(process_succeed(generator)), "");
	assert_true(file_exists("out/dgram-demand@7.path"));
}

TEST(without_a_file_there_is_nothing_to_do, .no_bus = true)
{
	assert_string_equal(process_err(process_succeed(generate(NULL))), "");
	assert_int_equal(directory_size("out"), 0);
}

TEST(a_bad_file_is_reported_and_makes_no_unit, .no_bus = true)
{
	struct process *generator = generate(DEMAND "colour = red\n");

	assert_int_equal(generator->code, 1);
	assert_contains(process_err(generator), "dgramd.conf:3");
	assert_int_equal(directory_size("out"), 0);
}

TEST(a_path_that_a_unit_cannot_hold_is_refused, .no_bus = true)
{
	assert_int_equal(RUN("dgram-generator", "--socket", "/run/100%", ".")->code, 2);
}
