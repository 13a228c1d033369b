/* The name service through the library's helpers. */
#include "tests/system/services/names.h"

#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>

static const char *letters(int count)
{
	return text_format("%0*d", count, 0);
}

static void await_requests(uint64_t count)
{
	WAIT_UNTIL(bus_port(DGRAM_NAMES_PORT).received >= count);
}

TEST(an_entry_comes_back_whole)
{
	dgram_conn *conn = bus_connect();
	struct dgram_name entry = { "café 2", INT32_MIN, .port = 65535, .function = 258,
		                    .flags = 0x81 };

	NAMES_START();
	assert_ok(dgram_conn_name_add_entry(conn, &entry, 0, PATIENCE_MS));

	struct dgram_name found = entry_of(conn, "café 2");

	entry.uid = geteuid();
	assert_memory_equal(&found, &entry, sizeof(entry));
}

TEST(a_name_is_added_once_and_then_replaced_or_removed)
{
	dgram_conn *conn = bus_connect();

	NAMES_START();
	assert_ok(add(conn, "a", 1, DGRAM_NAME_REPLACE));
	assert_errno(add(conn, "a", 2, 0), EEXIST);
	assert_int_equal(entry_of(conn, "a").value, 1);
	assert_ok(add(conn, "a", 3, DGRAM_NAME_REPLACE));
	assert_int_equal(entry_of(conn, "a").value, 3);
	assert_ok(dgram_conn_name_remove(conn, "a", 0, PATIENCE_MS));
	assert_errno(dgram_conn_name_remove(conn, "a", 0, PATIENCE_MS), ENOENT);
}

TEST(a_lookup_takes_the_longest_name_before_a_separator)
{
	static const struct {
		const char *asked, *found, *rest;
	} cases[] = {
		{ "print", "print", "" },         { "print.lab2", "print", "lab2" },
		{ "print/a.b", "print", "a.b" },  { "print.lab/x/y", "print.lab", "x/y" },
		{ "print.lab", "print.lab", "" }, { "print.", "print", "" },
		{ "print..x", "print", ".x" },
	};
	dgram_conn *conn = bus_connect();
	struct names_datagram request = { .operation = NAMES_LOOKUP };
	struct dgram_name entry;

	NAMES_START();
	assert_ok(add(conn, "print", 1, 0));
	assert_ok(add(conn, "print.lab", 2, 0));
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		int rest = dgram_conn_name_lookup(conn, cases[i].asked, &entry, 0, PATIENCE_MS);

		assert_ok(rest);
		assert_string_equal(entry.name, cases[i].found);
		assert_string_equal(cases[i].asked + rest, cases[i].rest);
		memcpy(request.entry.name, cases[i].asked, strlen(cases[i].asked) + 1);
		assert_string_equal(ask(conn, request).rest, cases[i].rest);
	}
	assert_errno(dgram_conn_name_lookup(conn, "printer", &entry, 0, PATIENCE_MS), ENOENT);
	assert_errno(dgram_conn_name_lookup(conn, ".print", &entry, 0, PATIENCE_MS), ENOENT);
	assert_false(exists(conn, "print.lab2"));
}

TEST(names_are_held_to_their_lengths)
{
	dgram_conn *conn = bus_connect();

	NAMES_START();
	assert_ok(add(conn, letters(55), 1, 0));
	assert_errno(add(conn, letters(56), 1, 0), ENAMETOOLONG);
	assert_errno(add(conn, "", 1, 0), EINVAL);
	assert_int_equal(dgram_conn_name_lookup(conn, text_format("%s/abcde", letters(55)), NULL, 0,
	                                        PATIENCE_MS),
	                 56);
	assert_errno(dgram_conn_name_lookup(conn, letters(62), NULL, 0, PATIENCE_MS), ENAMETOOLONG);
}

TEST(bad_arguments_are_refused)
{
	dgram_conn *conn = bus_connect();

	assert_errno(add(NULL, "a", 1, 0), EINVAL);
	assert_errno(add(conn, NULL, 1, 0), EINVAL);
	assert_errno(add(conn, "a", 1, DGRAM_MORE), EINVAL);
	assert_errno(dgram_conn_name_add_entry(conn, NULL, 0, PATIENCE_MS), EINVAL);
	assert_errno(dgram_conn_name_get(conn, "a", NULL, DGRAM_NAME_TIED, PATIENCE_MS), EINVAL);
	assert_errno(dgram_conn_name_get(conn, "a", NULL, 0, 0), EINVAL);
	assert_errno(dgram_conn_name_list(conn, NULL, 0, PATIENCE_MS), EINVAL);
}

#define LISTED 300 /* more than a page */

static void add_shuffled(dgram_conn *conn)
{
	for (int i = 0; i < LISTED; i++)
		assert_ok(add(conn, text_format("%03d", i * 7 % LISTED), i * 7 % LISTED, 0));
}

static void expect_listing(dgram_conn *conn)
{
	struct dgram_name *entries;

	assert_int_equal(dgram_conn_name_list(conn, &entries, 0, PATIENCE_MS), LISTED);
	for (int i = 0; i < LISTED; i++)
		assert_int_equal(entries[i].value, i);
	free(entries);
}

TEST(a_listing_has_every_name_in_byte_order_and_comes_in_pages)
{
	dgram_conn *conn = bus_connect();
	struct dgram_name *entries;

	NAMES_START();
	assert_int_equal(dgram_conn_name_list(conn, &entries, 0, PATIENCE_MS), 0);
	assert_null(entries);
	add_shuffled(conn);
	expect_listing(conn);
	assert_in_range(bus_port(DGRAM_NAMES_PORT).received, LISTED, LISTED + 20);
	assert_int_equal(dgram_conn_name_clear(conn, 0, PATIENCE_MS), LISTED);
	assert_false(exists(conn, "000"));
}

TEST(a_listing_goes_on_if_unread_pages_fill_the_quota, .config = "[quota]\ndescriptors = 1\n")
{
	dgram_conn *conn = bus_connect(), *deaf = bus_connect();
	char data[DGRAM_LEN];
	uint32_t call;

	NAMES_START();
	add_shuffled(conn);
	names_encode(data, &REQUEST(NAMES_LIST, .paged = true));
	assert_ok(dgram_conn_call_start(deaf, dgram_local(DGRAM_NAMES_PORT), data, sizeof(data),
	                                &call, DGRAM_ACCEPT_FDS));
	await_requests(LISTED + 1);
	expect_listing(conn);
	await_requests(2 * (uint64_t)LISTED);
	assert_int_equal(bus_counter("refused.quota"), 1); /* it asked for no second page */
}

TEST(a_listing_goes_on_if_the_caller_has_no_room_for_a_page)
{
	dgram_conn *conn = bus_connect();
	struct rlimit before;

	NAMES_START();
	add_shuffled(conn);
	assert_ok(getrlimit(RLIMIT_NOFILE, &before));
	assert_ok(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 3, before.rlim_max }));
	expect_listing(conn);
	assert_ok(setrlimit(RLIMIT_NOFILE, &before));
}

static void alice_adds(void)
{
	assert_ok(add(bus_connect(), "alice's", 1, 0));
}

static void bob_meddles(void)
{
	dgram_conn *conn = bus_connect();

	assert_ok(add(conn, "bob's", 2, 0));
	assert_errno(add(conn, "alice's", 2, DGRAM_NAME_REPLACE), EPERM);
	assert_errno(dgram_conn_name_remove(conn, "alice's", 0, PATIENCE_MS), EPERM);
	assert_int_equal(dgram_conn_name_clear(conn, 0, PATIENCE_MS), 1);
	assert_int_equal(entry_of(conn, "alice's").value, 1);
}

TEST(only_the_owner_or_root_changes_a_name, .needs_root = true)
{
	dgram_conn *root = bus_connect();

	NAMES_START();
	child_run(ALICE, alice_adds);
	child_run(BOB, bob_meddles);
	assert_int_equal(dgram_conn_name_clear(root, 0, PATIENCE_MS), 0);
	assert_ok(add(root, "alice's", 3, DGRAM_NAME_REPLACE));
	assert_int_equal(entry_of(root, "alice's").uid, ALICE);
	assert_ok(dgram_conn_name_remove(root, "alice's", 0, PATIENCE_MS));
}

TEST(limits_are_per_user_and_in_total, .needs_root = true)
{
	dgram_conn *conn = bus_connect();

	file_write("names.conf", "[quota]\nnames = 1\n[total]\nnames = 2\n");
	NAMES_START("--config", "names.conf");
	assert_ok(add(conn, "a", 1, 0));
	assert_errno(add(conn, "b", 1, 0), EDQUOT);
	child_run(ALICE, alice_adds);
	assert_fails(LAUNCH(.argv = ARGV("dgramctl", "name", "add", "c", "1"), .uid = BOB), 4,
	             "the name service is full");
	assert_ok(add(conn, "a", 2, DGRAM_NAME_REPLACE));
}

TEST(sighup_reloads_the_limits_unless_the_file_is_bad)
{
	dgram_conn *conn = bus_connect();

	file_write("names.conf", "[quota]\nnames = 0\n");

	struct process *service = NAMES_START("--config", "names.conf");

	file_write("names.conf", "[quota]\nnames = 5\nnmaes = 1\n");
	assert_ok(kill(service->pid, SIGHUP));
	WAIT_UNTIL(strstr(process_err(service), "stay as they were"));
	assert_errno(add(conn, "a", 1, 0), EDQUOT);
	assert_fails(START("dgram-names", "--config", "names.conf"), 1, "names.conf:3");
	file_write("names.conf", "[quota]\nnames = 5\n");
	assert_ok(kill(service->pid, SIGHUP));
	WAIT_UNTIL(add(conn, "a", 1, 0) == 0);
}

TEST(a_tied_name_ends_with_its_connection_and_is_free_at_once)
{
	NAMES_START();
	for (int i = 0; i < 200; i++) {
		dgram_conn *conn = dgram_open(NULL, 0);

		assert_ok(dgram_conn_bind(conn, 7, 0));
		assert_ok(add(conn, "server", i, DGRAM_NAME_TIED));
		assert_true(entry_of(conn, "server").tied);
		dgram_close(conn);
	}
}

static void hold_port_and_name(void)
{
	assert_ok(dgram_bind(7));
	assert_ok(add(dgram_default(), "server", getpid(), DGRAM_NAME_TIED));
	child_pause();
}

TEST(a_service_killed_200_times_regains_its_name_each_time)
{
	NAMES_START();

	struct process *service = child_run_to_pause(0, hold_port_and_name);

	for (int i = 0; i < 200; i++) {
		struct process *dying = service;

		assert_ok(kill(dying->pid, SIGKILL));
		service = child_run_to_pause(0, hold_port_and_name);
		process_finish(dying);
	}
	assert_int_equal(entry_of(bus_connect(), "server").value, service->pid);
}

TEST(a_tied_name_that_is_replaced_by_a_stored_one_stays)
{
	dgram_conn *first = bus_connect();
	dgram_conn *second = bus_connect();

	NAMES_START();
	assert_ok(add(first, "kept", 1, DGRAM_NAME_TIED));
	assert_ok(add(first, "lost", 1, DGRAM_NAME_TIED));
	assert_ok(add(second, "kept", 2, DGRAM_NAME_REPLACE));
	bus_disconnect(first);
	assert_false(exists(second, "lost"));
	assert_true(exists(second, "kept"));
}

static void hold_a_tied_name(void)
{
	assert_ok(add(dgram_open(NULL, 0), "tied", 1, DGRAM_NAME_TIED));
	child_pause();
}

TEST(a_tied_name_outlives_the_broker_but_not_its_process)
{
	dgram_conn *conn = bus_connect();

	NAMES_START();

	struct process *holder = child_run_to_pause(0, hold_a_tied_name);

	bus_restart();
	assert_true(exists(conn, "tied"));
	bus_kill();
	bus_restart();
	assert_true(exists(conn, "tied"));
	process_kill(holder);
	WAIT_UNTIL(!exists(conn, "tied"));
}

TEST(a_wait_ends_when_the_name_is_added)
{
	dgram_conn *conn = bus_connect();
	struct dgram_name entry;

	NAMES_START();

	struct process *first = START("dgramctl", "name", "wait", "late");
	struct process *second = START("dgramctl", "name", "wait", "late");

	await_requests(2);
	assert_errno(dgram_conn_name_wait(conn, "late", &entry, 0, 0), EAGAIN);
	assert_ok(add(conn, "late", -7, 0));
	assert_string_equal(process_out(process_succeed(first)), "-7\n");
	assert_string_equal(process_out(process_succeed(second)), "-7\n");
	assert_ok(dgram_conn_name_wait(conn, "late", &entry, 0, 0));
	assert_int_equal(entry.value, -7);
}

TEST(a_wait_outlives_restarts_of_the_service_and_the_broker)
{
	struct process *service = NAMES_START();
	struct process *waiter = START("dgramctl", "name", "wait", "late");

	await_requests(1);
	process_kill(service);
	WAIT_UNTIL(bus_port(DGRAM_NAMES_PORT).queued == 1);
	service = NAMES_START();
	WAIT_UNTIL(bus_port(DGRAM_NAMES_PORT).queued == 0);
	process_succeed(process_stop(service));
	NAMES_START();
	bus_kill();
	bus_restart();
	await_requests(1);
	assert_ok(add(bus_connect(), "late", 5, 0));
	assert_string_equal(process_out(process_succeed(waiter)), "5\n");
}

static void *wait_to_be_woken(void *conn)
{
	assert_errno(dgram_conn_name_wait(conn, "never", NULL, 0, DGRAM_FOREVER), ECANCELED);
	return NULL;
}

TEST(waits_are_bounded_and_end_with_their_caller)
{
	dgram_conn *conn = bus_connect();
	pthread_t thread;

	file_write("names.conf", "[quota]\nwaits = 1\n");
	NAMES_START("--config", "names.conf");

	struct process *waiter = START("dgramctl", "name", "wait", "never");

	await_requests(1);
	assert_errno(dgram_conn_name_wait(conn, "never", NULL, 0, PATIENCE_MS), EDQUOT);
	process_kill(waiter);
	bus_settle();

	/* Each of these would be refused if the one before it had left anything behind. */
	assert_int_equal(pthread_create(&thread, NULL, wait_to_be_woken, conn), 0);
	await_requests(3);
	assert_ok(dgram_conn_wake(conn, 0));
	assert_int_equal(pthread_join(thread, NULL), 0);
	assert_errno(dgram_conn_name_wait(conn, "never", NULL, 0, BRIEFLY_MS), ETIMEDOUT);
	post(conn, 4001, REQUEST(NAMES_WAIT, .entry.name = "soon"));
	assert_ok(add(conn, "soon", 1, 0));
	assert_int_equal(collect(conn, 4001).status, NAMES_DONE);
}

TEST(a_stopping_service_tells_a_classic_waiter_to_ask_again)
{
	dgram_conn *conn = bus_connect();
	struct process *service = NAMES_START();

	post(conn, 4000, REQUEST(NAMES_WAIT, .entry.name = "never"));
	await_requests(1);
	process_succeed(process_stop(service));
	assert_int_equal(collect(conn, 4000).status, NAMES_AGAIN);
}

TEST(only_the_holder_of_the_tasks_port_speaks_for_another)
{
	dgram_conn *other = bus_connect();
	struct names_datagram request = REQUEST(NAMES_ADD, .for_caller = true, .connection = 1,
	                                        .entry = { "a", .uid = ALICE });

	NAMES_START();
	post(other, 4001, request);
	assert_int_equal(collect(other, 4001).status, NAMES_NOT_TASK);

	dgram_conn *task = bus_connect_bound(DGRAM_NAME_TASK_PORT);

	post(other, DGRAM_NAME_TASK_PORT, request);
	assert_false(exists(other, "a"));
	assert_int_equal(ask(task, request).status, NAMES_DONE);
	assert_int_equal(entry_of(other, "a").uid, ALICE);
	assert_ok(dgram_conn_unbind(task, DGRAM_NAME_TASK_PORT));
	assert_int_equal(ask(task, request).status, NAMES_NOT_TASK);
}

TEST(a_client_that_never_reads_holds_up_nobody, .config = "[port 4000]\ndepth = 16\n")
{
	dgram_conn *deaf = bus_connect_bound(4000);

	NAMES_START();
	for (int i = 0; i < 5000; i++)
		post(deaf, 4000, REQUEST(NAMES_GET, .entry.name = "a"));
	assert_ok(add(bus_connect(), "a", 1, 0));
	assert_true(bus_counter("lost.no_room") > 0);
}

TEST(a_change_is_sent_again_with_the_same_id_when_its_server_goes)
{
	dgram_conn *server = bus_connect();
	struct process *client = START("dgramctl", "name", "add", "a", "1");
	struct dgram_message first, second;

	assert_ok(dgram_conn_receive(server, DGRAM_NAMES_PORT, &first, 0, PATIENCE_MS));
	assert_ok(dgram_conn_unbind(server, DGRAM_NAMES_PORT));
	assert_ok(dgram_conn_receive(server, DGRAM_NAMES_PORT, &second, 0, PATIENCE_MS));
	assert_memory_equal(first.data, second.data, DGRAM_LEN);
	assert_memory_not_equal(first.data + 8, "\0\0\0\0\0\0\0\0", 8);
	assert_ok(dgram_conn_reply(server, &second, "nonsense", 8, 0));
	assert_fails(client, 1, "does not answer as dgram-names does");
}

TEST(the_classic_example_adds_and_gets)
{
	NAMES_START();
	assert_string_equal(shell("names-classic"), "answer is 42\n");
}
