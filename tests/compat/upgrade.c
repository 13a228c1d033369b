/* A running bus of the release is replaced by today's, under clients of the release. */
#include <dgram/locks.h>
#include <dgram/names.h>

#include "tests/compat/origin.h"
#include "tests/system/dgramctl/dgramctl.h"

#define QUEUED 1000

static struct process *names, *locks;

static void broker_start(enum origin origin)
{
	origin_use(origin);
	BUS_START(.flags = ARGV("--state-dir", "broker"));
	expect_origin(bus_process(), origin);
}

static void services_start(enum origin origin)
{
	origin_use(origin);
	names = SERVICE_START(DGRAM_NAMES_PORT, "dgram-names", "--state-dir", "names");
	locks = SERVICE_START(DGRAM_LOCKS_PORT, "dgram-locks", "--state-dir", "locks");
	expect_origin(names, origin);
	expect_origin(locks, origin);
}

static void services_stop(void)
{
	process_succeed(process_stop(names));
	process_succeed(process_stop(locks));
}

static void expect_names_and_lock_kept(void)
{
	struct dgram_lock lock;

	assert_string_equal(DGRAMCTL("name", "get", "stored"), "4711\n");
	assert_string_equal(DGRAMCTL("name", "get", "tied"), "67\n");
	assert_errno(dgram_conn_lock(bus_connect(), "held", &lock, 0, 0), EAGAIN);
}

/* `reader` is frozen with datagrams read ahead, which must be neither repeated nor lost. */
static void check_upgrade(void (*upgrade)(void))
{
	broker_start(RELEASED);
	services_start(RELEASED);

	struct process *holder = START("compat-client", "holding");
	struct process *server = SERVICE_START(7, "shout-server");
	struct process *reader = SERVICE_START(19, "dgramctl", "receive", "19");

	await_output(holder, "\n");

	struct process *waiter =
		START("dgramctl", "lock", "held", "--", "printenv", "DGRAM_LOCK_TOKEN");

	WAIT_UNTIL(text_count(DGRAMCTL("locks", "--json"), "\"name\": \"held\"") == 2);
	process_freeze(reader);
	shell("dgramctl name add stored 4711; for port in 18 19; do seq %d | dgramctl send $port; "
	      "done",
	      QUEUED);
	assert_int_equal(bus_port(18).queued, QUEUED);

	upgrade();

	process_thaw(reader);
	assert_string_equal(shell("dgramctl receive 18 --count %d --timeout 20", QUEUED),
	                    shell("seq %d", QUEUED));
	DGRAMCTL("send", "19", "last");
	await_output(reader, "last\n");
	assert_string_equal(process_out(reader), shell("seq %d; echo last", QUEUED));
	assert_string_equal(DGRAMCTL("call", "7", "quietly", "--timeout=20"), "QUIETLY\n");
	assert_int_equal(bus_port(7).holder.pid, server->pid);
	expect_names_and_lock_kept();
	assert_true(process_running(waiter));

	DGRAMCTL("send", "67", "let go");
	assert_true(strtoull(process_out(process_succeed(waiter)), NULL, 10) >
	            strtoull(process_out(process_succeed(holder)), NULL, 10));
	WAIT_UNTIL(!strstr(DGRAMCTL("name", "list"), "tied"));
	assert_int_equal(bus_counter("violations"), 0);
}

static void upgrade_all_at_once(void)
{
	services_stop();
	bus_stop();
	broker_start(TODAY);
	services_start(TODAY);
}

static void upgrade_broker_first(void)
{
	bus_stop();
	broker_start(TODAY);
	expect_names_and_lock_kept();
	services_stop();
	services_start(TODAY);
}

static void upgrade_services_first(void)
{
	services_stop();
	services_start(TODAY);
	expect_names_and_lock_kept();
	bus_stop();
	broker_start(TODAY);
}

TEST(queues_names_locks_and_clients_outlast_an_upgrade, .no_bus = true)
{
	check_upgrade(upgrade_all_at_once);
}

TEST(the_broker_may_be_upgraded_before_the_services, .no_bus = true)
{
	check_upgrade(upgrade_broker_first);
}

TEST(the_services_may_be_upgraded_before_the_broker, .no_bus = true)
{
	check_upgrade(upgrade_services_first);
}
