/* dgramctl lock and locks. */
#include <fcntl.h>
#include <jansson.h>
#include <pty.h>
#include <signal.h>
#include <utmp.h>

#include "tests/system/services/locks.h"

/* A pipeline that holds the kernel's lock on a file for as long as any of it lives. */
#define PIPELINE "exec 9>busy; flock 9; sleep 600 | { echo $PPID >up; mv up guard; sleep 600; }"

#define LOCKED(script) .argv = ARGV("dgramctl", "lock", "a", "--", "sh", "-c", script)

static struct process *underway(struct process *front)
{
	WAIT_UNTIL(file_exists("guard"));
	return front;
}

/* It succeeds only if nothing is left of the pipeline when its turn comes. */
static struct process *successor(void)
{
	return QUEUE(LOCKED("flock -n busy true"));
}

static pid_t pid_in(const char *path)
{
	return (pid_t)strtol(file_read(path), NULL, 10);
}

TEST(the_command_gets_input_and_token_and_gives_its_code)
{
	service_start();

	struct process *front =
		LAUNCH(LOCKED("cat; echo $DGRAM_LOCK_TOKEN; exit 7"), .input = "in\n");

	assert_int_equal(process_finish(front)->code, 7);
	assert_string_equal(process_out(front),
	                    text_format("in\n%llu\n", take(bus_connect(), "a", 0).token - 1ULL));
	assert_string_equal(process_err(front), "");
}

TEST(failures_have_their_own_codes)
{
	service_start();
	take(bus_connect(), "a", DGRAM_LOCK_SHARED);
	assert_fails(START("dgramctl", "lock", "--try", "a", "--", "touch", "ran"), 4, "taken");
	assert_fails(START("dgramctl", "lock", "--timeout", "0.02", "a", "--", "touch", "ran"), 3,
	             "timed out");
	assert_fails(START("dgramctl", "lock", "--timeout", "0", "a", "true"), 3, "timed out");
	assert_false(file_exists("ran"));
	DGRAMCTL("lock", "--try", "--shared", "a", "--", "true");
	assert_fails(START("dgramctl", "lock", "b", "--", "no-such"), 127, "no-such");
	assert_fails(START("dgramctl", "lock", "b"), 2, "too few");
	assert_fails(START("dgramctl", "lock", "", "--", "true"), 2, "1 to 55 bytes");
	assert_fails(START("dgramctl", "lock", text_format("%56d", 1), "true"), 2, "1 to 55 bytes");
	assert_fails(START("dgramctl", "lock", "--try", "--timeout", "1", "b", "true"), 2,
	             "either");
}

TEST(what_follows_the_command_is_its_own)
{
	service_start();
	assert_string_equal(
		DGRAMCTL("lock", "a", "--try", "echo", "--timeout", "1", "--", "--help"),
		"--timeout 1 -- --help\n");
}

TEST(it_says_that_it_waits_for_the_service)
{
	struct process *front = LAUNCH(LOCKED("true"));

	WAIT_UNTIL(strstr(process_err(front), "waiting for dgram-locks"));
	service_start();
	process_succeed(front);
}

TEST(signals_are_passed_on)
{
	const char *script = "trap 'touch got' USR1; trap 'exit 9' TERM;"
			     "{ touch guard; exec sleep 600; } & until wait; do :; done";

	service_start();

	struct process *front = underway(LAUNCH(LOCKED(script)));

	assert_ok(kill(front->pid, SIGUSR1));
	WAIT_UNTIL(file_exists("got"));
	assert_true(is_taken("a"));
	assert_int_equal(process_stop(front)->code, 9);
	assert_false(is_taken("a"));
}

TEST(a_terminated_shell_takes_its_pipeline_along)
{
	service_start();

	struct process *front = underway(LAUNCH(LOCKED(PIPELINE)));
	struct process *next = successor();

	assert_ok(kill(front->pid, SIGTERM));
	assert_int_equal(death_signal(front), SIGTERM);
	process_succeed(next);
}

/* With the supervisor held still, only the shared connection can be what keeps the lock. */
static void check_killed_front(struct process *front)
{
	struct process *next = successor();

	assert_ok(kill(pid_in("guard"), SIGSTOP));
	process_kill(front);
	assert_int_equal(turn_count(), 2);
	assert_ok(kill(pid_in("guard"), SIGCONT));
	process_succeed(next);
}

TEST(a_killed_front_never_overlaps_the_next_holder)
{
	service_start();
	check_killed_front(underway(LAUNCH(LOCKED(PIPELINE))));
}

static bool is_present(pid_t pid)
{
	AUTO_FREE struct dgram_client_info *clients = NULL;
	dgram_conn *conn = bus_connect();
	ssize_t count = dgram_conn_list_clients(conn, &clients, 0);

	bus_disconnect(conn);
	while (count-- > 0)
		if (clients[count].stamp.pid == (uint32_t)pid)
			return !clients[count].away;
	return false;
}

TEST(nor_does_it_after_a_restart_of_the_broker)
{
	service_start();

	struct process *front = underway(LAUNCH(LOCKED(PIPELINE)));

	bus_kill();
	bus_restart();
	WAIT_UNTIL(is_present(front->pid));
	check_killed_front(front);
}

TEST(nor_does_a_killed_supervisor)
{
	service_start();

	struct process *front = underway(LAUNCH(LOCKED(PIPELINE)));
	struct process *next = successor();

	assert_ok(kill(pid_in("guard"), SIGKILL));
	process_succeed(next);
	assert_int_equal(process_finish(front)->code, 128 + SIGKILL);
}

TEST(a_kill_by_name_would_miss_the_supervisor)
{
	service_start();
	assert_string_equal(DGRAMCTL("lock", "a", "--", "sh", "-c", "cat /proc/$PPID/comm"),
	                    "dgram-guard\n");
}

static void lock_as_a_job(void)
{
	assert_ok(setpgid(0, 0));
	assert_ok(execlp("dgramctl", "dgramctl", "lock", "a", "--", "sh", "-c",
	                 "exec 9>busy; flock 9; setsid sh -c 'touch guard; sleep 600' & wait",
	                 NULL));
}

TEST(nor_does_what_escapes_a_kill_of_the_whole_job)
{
	service_start();

	struct process *front = underway(LAUNCH(.function = lock_as_a_job));
	struct process *next = successor();

	assert_ok(kill(-front->pid, SIGKILL));
	process_succeed(next);
	process_finish(front);
}

TEST(killing_both_processes_at_once_leaves_the_lock_with_what_is_left)
{
	service_start();
	shell("mkfifo go");

	struct process *front = underway(
		LAUNCH(LOCKED("exec 9>busy; flock 9; cat go & echo $PPID >up; mv up guard; wait")));
	struct process *next = successor();

	/* Frozen, neither can clean up after the other. */
	process_freeze(front);
	assert_ok(kill(pid_in("guard"), SIGKILL));
	process_kill(front);
	WAIT_UNTIL(strstr(DGRAMCTL("locks"), "in-doubt"));
	assert_true(process_running(next));
	file_write("go", "");
	process_succeed(next);
}

TEST(a_broker_that_forgot_the_holder_ends_the_command)
{
	struct process *service = service_start();
	struct process *front = underway(LAUNCH(LOCKED(PIPELINE)));

	bus_kill();
	assert_ok(unlink(text_format("%s.roster", bus_socket())));
	bus_restart();
	assert_fails(front, 128 + SIGKILL, "forgotten who holds the lock");
	shell("flock -n busy true");
	WAIT_UNTIL(strstr(process_err(service), "lost its roster"));
}

TEST(a_restart_of_the_service_grants_nothing_until_the_pipeline_has_ended)
{
	struct process *service = service_start();

	shell("mkfifo go");

	struct process *front =
		underway(LAUNCH(LOCKED("exec 9>busy; flock 9; touch guard | cat go")));
	struct process *next = successor();

	process_kill(service);
	service_start();
	assert_int_equal(turn_count(), 2);
	shell(": >go");
	process_succeed(front);
	process_succeed(next);
}

TEST(a_daemon_left_behind_lives_on_without_the_lock)
{
	service_start();
	process_succeed(
		LAUNCH(LOCKED("sleep 600 & echo $! >plain; setsid sleep 600 & echo $! >own")));
	assert_false(is_taken("a"));
	WAIT_UNTIL(task_asleep(pid_in("plain")) && task_asleep(pid_in("own")));
	shell("kill $(cat plain own)");
}

TEST(a_daemon_does_not_keep_a_lock_whose_command_ended_while_the_broker_was_away)
{
	service_start();
	shell("mkfifo go");

	struct process *front =
		underway(LAUNCH(LOCKED("setsid sleep 600 & echo $! >own; : >guard; cat go")));

	bus_stop();
	shell(": >go");
	process_succeed(front);
	bus_restart();
	DGRAMCTL("lock", "--timeout", "30", "a", "true");
	shell("kill $(cat own)");
}

TEST(a_daemon_outlives_an_interrupted_pipeline_that_is_still_its_parent)
{
	service_start();
	process_stop(underway(LAUNCH(LOCKED(
		"(setsid sh -c 'echo $$ >own; touch guard; exec sleep 600' & wait) & wait"))));
	assert_false(is_taken("a"));
	shell("grep -q 'State:.[RS]' /proc/$(cat own)/status; kill $(cat own)");
}

static int keyboard, terminal;

static void lock_on_terminal(void)
{
	assert_ok(login_tty(terminal));
	signal(SIGINT, SIG_DFL);
	assert_ok(execlp("dgramctl", "dgramctl", "lock", "a", "--", "sh", "-c",
	                 "head -1 >typed; touch guard; exec sleep 600", NULL));
}

TEST(the_command_reads_the_terminal_and_control_c_ends_both)
{
	service_start();
	assert_ok(openpty(&keyboard, &terminal, NULL, NULL, NULL));
	assert_ok(fcntl(keyboard, F_SETFD, FD_CLOEXEC));

	struct process *front = LAUNCH(.function = lock_on_terminal);

	assert_ok(write(keyboard, "hello\n", 6));
	WAIT_UNTIL(strstr(DGRAMCTL("locks"), "held"));
	underway(front);
	assert_string_equal(file_read("typed"), "hello\n");
	assert_ok(write(keyboard, "\003", 1));
	assert_int_equal(death_signal(front), SIGINT);
	assert_false(is_taken("a"));
	fd_close(&terminal);
	fd_close(&keyboard);
}

TEST(the_list_shows_holders_and_waiters_and_escapes_names)
{
	service_start();
	take(bus_connect(), "x\033[2J\n", 0);

	struct process *waiter =
		QUEUE(.argv = ARGV("dgramctl", "lock", "--shared", "x\033[2J\n", "true"));
	const char *table = DGRAMCTL("locks");
	json_t *rows = json_loads(DGRAMCTL("locks", "--json"), 0, NULL);
	const char *words[4];
	int pids[2];
	int age;

	assert_int_equal(text_count(table, "x\\x1b[2J\\x0a"), 2);
	assert_int_equal(text_count(table, "\n"), 3);
	assert_ok(json_unpack(rows, "[{s:s, s:i, s:i, s:s}, {s:s, s:s, s:i, s:n}!]", "state",
	                      &words[0], "pid", &pids[0], "age_ms", &age, "user", &words[1],
	                      "state", &words[2], "mode", &words[3], "pid", &pids[1], "token"));
	assert_string_equal(text_format("%s %s %s", words[0], words[2], words[3]),
	                    "held waiting shared");
	assert_contains(table, words[1]);
	assert_true(pids[0] == getpid() && pids[1] == waiter->pid);
	json_decref(rows);
}

TEST(a_session_has_the_service_and_its_state, .no_bus = true)
{
	assert_contains(
		DGRAMCTL("session", "--", "dgramctl", "lock", "a", "--", "sh", "-c",
	                 "test -s \"${DGRAM_SOCKET%/*}/dgram-locks/locks\" && dgramctl locks"),
		"held");
}
