/* The library leaves the threads, signals and output of its host program alone. */
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/time.h>

#include "tests/rig/rig.h"

#define MOST_DESCRIPTORS 256

/* Goes down the main paths of the library, including some that fail. */
static void use_everything(void)
{
	dgram_conn *conn = dgram_default();
	char data[DGRAM_LEN] = "data";
	struct dgram_message answer;

	assert_ok(dgram_init());
	assert_ok(dgram_conn_fd(conn));
	assert_ok(dgram_cork(1));
	assert_ok(dgram_send(7, 8, data));
	assert_ok(dgram_receive(7, NULL, data));
	assert_ok(dgram_cork(0));
	assert_ok(dgram_conn_watch_port(conn, 9, 0));
	assert_errno(dgram_conn_call(conn, dgram_local(9), "", 0, &answer, 0, 1), ETIMEDOUT);
	assert_errno(dgram_send(0, 0, NULL), EINVAL);
	assert_null_errno(dgram_open("nowhere", 0), ENOTCONN);
}

/* The lines of /proc/self/status on blocked, ignored and caught signals. */
static const char *signal_settings(void)
{
	const char *status = file_read("/proc/self/status");
	const char *start = strstr(status, "SigBlk:");

	return text_format("%.*s", (int)(strstr(status, "CapInh:") - start), start);
}

TEST(it_starts_no_thread_and_changes_no_signal, .classic = true)
{
	size_t threads = directory_size("/proc/self/task");
	const char *settings = signal_settings();

	use_everything();
	assert_int_equal(directory_size("/proc/self/task"), threads);
	assert_string_equal(signal_settings(), settings);
}

TEST(it_prints_nothing)
{
	struct process *child = process_succeed(LAUNCH(.function = use_everything));

	assert_string_equal(process_out(child), "");
	assert_string_equal(process_err(child), "");
}

TEST(its_descriptors_close_on_exec, .classic = true)
{
	bool was_open[MOST_DESCRIPTORS];
	int opened = 0;

	for (int fd = 0; fd < MOST_DESCRIPTORS; fd++)
		was_open[fd] = fcntl(fd, F_GETFD) >= 0;
	use_everything();
	for (int fd = 0; fd < MOST_DESCRIPTORS; fd++) {
		if (was_open[fd] || fcntl(fd, F_GETFD) < 0)
			continue;
		assert_true(fcntl(fd, F_GETFD) & FD_CLOEXEC);
		opened++;
	}
	assert_true(opened > 0);
}

TEST(a_send_after_the_brokers_death_fails_without_sigpipe, .classic = true)
{
	char data[DGRAM_LEN] = "";

	assert_true(signal(SIGPIPE, SIG_DFL) != SIG_ERR);

	const char *settings = signal_settings();

	assert_ok(dgram_send(7, 0, data));
	bus_settle(); /* or the next would go into the ring */
	bus_kill();
	assert_ok(dgram_set_timeout(BRIEFLY_MS));
	assert_errno(dgram_send(7, 0, data), ETIMEDOUT);
	assert_string_equal(signal_settings(), settings);
}

static void do_nothing(int signal)
{
	(void)signal;
}

/* The timer repeats, because a signal that comes before a wait does not end it. */
static void interrupt_every(int milliseconds)
{
	struct sigaction action = { .sa_handler = do_nothing, .sa_flags = SA_RESTART };
	struct timeval period = { .tv_usec = (suseconds_t)milliseconds * 1000 };

	assert_ok(sigaction(SIGALRM, &action, NULL));
	assert_ok(setitimer(ITIMER_REAL, &(struct itimerval){ period, period }, NULL));
}

TEST(a_handler_ends_a_receive_even_with_sa_restart, .classic = true)
{
	char data[DGRAM_LEN];

	interrupt_every(5);
	assert_errno(dgram_receive(7, NULL, data), EINTR);
	assert_ok(dgram_set_timeout(PATIENCE_MS));
	assert_errno(dgram_receive(7, NULL, data), EINTR);
	interrupt_every(0);
	send_numbers(bus_connect(), 7, 0, 1);
	expect_numbers(dgram_default(), 7, 0, 1);
}

TEST(an_interrupted_send_has_sent_nothing, .config = "[port 7]\ndepth = 4\n")
{
	dgram_conn *conn = bus_connect();
	unsigned count = fill_port(conn, 7);

	interrupt_every(5);
	assert_errno(try_send(conn, 7, 0, 0, DGRAM_FOREVER), EINTR);
	interrupt_every(0);
	expect_numbers(conn, 7, 0, count);
	expect_nothing(conn, 7);
}

TEST(an_interrupted_call_is_withdrawn)
{
	dgram_conn *conn = bus_connect();
	struct dgram_message answer;

	interrupt_every(5);
	assert_errno(dgram_conn_call(conn, dgram_local(7), "", 0, &answer, 0, DGRAM_FOREVER),
	             EINTR);
	interrupt_every(0);
	expect_nothing(bus_connect(), 7);
}

TEST(a_wait_for_the_broker_alone_goes_on_through_signals)
{
	dgram_conn *conn = bus_connect();

	bus_connect_bound(7);
	interrupt_every(1);
	assert_errno(dgram_conn_bind(conn, 7, 0), EADDRINUSE);
	interrupt_every(0);
}

static void send_through_signals(void)
{
	interrupt_every(1);
	for (unsigned i = 0; i < 3000; i++)
		assert_ok(TEMP_FAILURE_RETRY(dgram_conn_send(dgram_default(), dgram_local(7), 0, &i,
		                                             sizeof(i), 0, PATIENCE_MS)));
}

TEST(a_stream_under_a_hail_of_signals_stays_exact, .config = "[port 7]\ndepth = 4\n")
{
	dgram_conn *conn = bus_connect();
	struct process *sender = LAUNCH(.function = send_through_signals);
	struct dgram_message message;

	interrupt_every(1);
	for (unsigned i = 0; i < 3000; i++) {
		assert_ok(
			TEMP_FAILURE_RETRY(dgram_conn_receive(conn, 7, &message, 0, PATIENCE_MS)));
		assert_int_equal(number_in(message.data), i);
	}
	interrupt_every(0);
	process_succeed(sender);
	expect_nothing(conn, 7);
}

static void receive_once(void)
{
	char data[DGRAM_LEN];

	assert_ok(dgram_receive(7, NULL, data));
}

TEST(a_stop_and_continue_does_not_end_a_wait)
{
	struct process *receiver = LAUNCH(.function = receive_once);

	WAIT_UNTIL(bus_port(7).state == DGRAM_STATE_HELD && task_asleep(receiver->pid));
	process_freeze(receiver);
	process_thaw(receiver);
	WAIT_UNTIL(!process_running(receiver) || task_asleep(receiver->pid));
	send_numbers(bus_connect(), 7, 0, 1);
	process_succeed(receiver);
}

static void echo_until_interrupted(void)
{
	char data[DGRAM_LEN];
	short client;

	while (dgram_receive(7, &client, data) == DGRAM_LEN)
		assert_ok(dgram_send(client, 7, data));
	assert_int_equal(errno, EINTR);
}

static void echo_with_a_restarting_handler(void)
{
	struct sigaction action = { .sa_handler = do_nothing, .sa_flags = SA_RESTART };

	assert_ok(sigaction(SIGUSR1, &action, NULL));
	echo_until_interrupted();
}

static void echo_with_no_handler(void)
{
	for (int number = 1; number < NSIG; number++)
		signal(number, SIG_DFL);
	echo_until_interrupted();
}

/* After these the library sleeps in another way. */
static void exchange_rapidly(dgram_conn *conn, struct process *server)
{
	for (int trip = 0; trip < 100; trip++) {
		send_text(conn, 7, 8, "ping");
		expect_text(conn, 8, "ping");
	}
	while (!task_asleep(server->pid))
		sched_yield();
}

TEST(a_handler_ends_a_wait_amid_rapid_traffic)
{
	struct process *server = LAUNCH(.function = echo_with_a_restarting_handler);
	dgram_conn *conn = bus_connect();

	/* That sleep is short, and a signal that comes just as it runs out ends no wait. */
	for (int attempt = 0; attempt < 5 && !server->ended; attempt++) {
		exchange_rapidly(conn, server);
		assert_ok(kill(server->pid, SIGUSR1));
		WAIT_UNTIL(!process_running(server) || task_asleep(server->pid));
	}
	assert_true(server->ended);
	process_succeed(server);
}

TEST(a_stop_amid_rapid_traffic_ends_no_wait_where_there_is_no_handler)
{
	struct process *server = LAUNCH(.function = echo_with_no_handler);
	dgram_conn *conn = bus_connect();

	for (int stops = 0; stops < 5; stops++) {
		exchange_rapidly(conn, server);
		process_freeze(server);
		process_thaw(server);
	}
	exchange_rapidly(conn, server);
	process_kill(server);
}
