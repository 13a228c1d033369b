/* libssextagent, against the real gateway and against a listener that says what a test needs. */
#include <fcntl.h>
#include <signal.h>
#include <ssextagent.h>
#include <sys/time.h>

#include "tests/rig/decoy.h"
#include "tests/system/agents/agents.h"

static int listener, server;
static const char *cookie;

static void serve_cookie(unsigned size)
{
	server = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
	tcp_expect(server, "\xef\xfe\xff\xee", 4);
	tcp_write(server, cookie, size);
	if (size < 4)
		shutdown(server, SHUT_WR);
}

/* Leaves the other end in `server`, and errno as the library did. */
static SsexConn *connect_to_cookie(const char *bytes, unsigned size)
{
	SsexConn *conn;
	uint16_t port;

	listener = tcp_listen(&port);
	cookie = bytes;

	struct thread *thread = thread_start(serve_cookie, size);
	ExtagStatus status = ssexact_initialize(NULL, inet_addr("127.0.0.1"), port, &conn);
	int error = errno;

	assert_int_equal(status, conn ? EXTAG_OK : EXTAG_FAILED);
	thread_join(thread);
	close(listener);
	errno = error;
	return conn;
}

static SsexConn *connect_well(void)
{
	SsexConn *conn = connect_to_cookie("\xf0\x00\xf0\x00", 4);

	assert_non_null(conn);
	return conn;
}

static void finish(SsexConn *conn)
{
	ssexact_close(conn);
	fd_close(&server);
}

static void expect_read(SsexConn *conn, ExtagStatus status, const char *text)
{
	char *data;
	int size;

	assert_true(readable(ssexact_fd(conn), PATIENCE_MS));
	assert_int_equal(ssexact_read(conn, &data, &size), status);
	assert_int_equal(size, strlen(text));
	if (size > 0)
		assert_string_equal(data, text);
	if (status == EXTAG_OK)
		free(data);
}

static void expect_failure(SsexConn *conn, int error)
{
	char *data;
	int size;

	assert_int_equal(ssexact_blockingread(conn, &data, &size), EXTAG_FAILED);
	assert_int_equal(errno, error);
	assert_null(data);
}

TEST(an_agent_works_under_every_spelling)
{
	SsexConn *conn;
	char *data;
	int size;

	gateway_start(ECHO_ENTRY);
	assert_int_equal(ssextag_initialize("127.0.0.1", 0, gateway_port, &conn), EXTAG_OK);
	assert_int_equal(ssextact_send(conn, 4, "echo"), EXTAG_OK);
	assert_int_equal(fcntl(ssextact_fd(conn), F_GETFD), FD_CLOEXEC);

	struct process *call = call_start("echo", "ping");

	assert_int_equal(ssextag_blockingread(conn, &data, &size), EXTAG_OK);
	assert_int_equal(ssextag_send(conn, size, keep(data)), EXTAG_OK);
	assert_string_equal(call_result(call), "ping");
	ssextag_close(conn);
}

TEST(both_readings_of_the_cookie_are_accepted_and_no_other, .no_bus = true)
{
	SsexConn *conn = connect_to_cookie("\xf0\x00\x00\x00", 4);

	assert_non_null(conn);
	finish(conn);
	assert_null_errno(connect_to_cookie("HTTP", 4), EPROTO);
	finish(NULL);
	assert_null_errno(connect_to_cookie("\xf0\x00", 2), ECONNRESET);
	finish(NULL);
}

TEST(a_refused_connection_says_so, .no_bus = true)
{
	struct sockaddr_in address = ipv4("127.0.0.1", 0);
	AUTO_CLOSE int deaf = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
	SsexConn *conn;

	assert_ok(bind(deaf, (struct sockaddr *)&address, sizeof(address)));
	assert_ok(getsockname(deaf, (struct sockaddr *)&address, &(socklen_t){ sizeof(address) }));
	assert_int_equal(ssexact_initialize("127.0.0.1", 0, ntohs(address.sin_port), &conn),
	                 EXTAG_FAILED);
	assert_int_equal(errno, ECONNREFUSED);
}

TEST(an_unfinished_read_goes_on, .no_bus = true)
{
	SsexConn *conn = connect_well();

	tcp_write(server, "\0\0", 2);
	expect_read(conn, EXTAG_UNFINISHED, "");
	tcp_write(server, "\0\5he", 4);
	expect_read(conn, EXTAG_UNFINISHED, "he");
	tcp_write(server, "ll", 2);
	expect_read(conn, EXTAG_UNFINISHED, "hell");
	tcp_write(server, "o\0\0\0\1!\0\0\0\2x", 11);
	expect_read(conn, EXTAG_OK, "hello");
	expect_read(conn, EXTAG_OK, "!");
	expect_read(conn, EXTAG_UNFINISHED, "x");
	finish(conn);
}

static void on_alarm(int number)
{
	(void)number;
}

TEST(a_signal_ends_a_blocking_read_and_loses_nothing, .no_bus = true)
{
	const struct itimerspec often = { .it_interval.tv_nsec = 1000000, .it_value.tv_nsec = 1 };
	struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1 };
	SsexConn *conn = connect_well();
	timer_t timer;

	tcp_write(server, "\0\0\0\2a", 5);
	assert_ok(sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = on_alarm }, NULL));
	assert_ok(timer_create(CLOCK_MONOTONIC, &event, &timer));
	assert_ok(timer_settime(timer, 0, &often, NULL));
	expect_failure(conn, EINTR);
	assert_ok(timer_delete(timer));
	tcp_write(server, "b", 1);
	expect_read(conn, EXTAG_OK, "ab");
	finish(conn);
}

TEST(a_broken_stream_fails_for_good, .no_bus = true)
{
	static const struct {
		const char *bytes;
		size_t size;
		int error;
	} cases[] = {
		{ "", 0, ENOTCONN },
		{ "\0\0\0\2a", 5, ECONNRESET },
		{ "\0\0\0\0\0\0\0\1a", 9, EMSGSIZE },
		{ "\1\0\0\1a", 5, EMSGSIZE },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		SsexConn *conn = connect_well();

		tcp_write(server, cases[i].bytes, cases[i].size);
		fd_close(&server);
		expect_failure(conn, cases[i].error);
		expect_failure(conn, cases[i].error);
		finish(conn);
	}
}

TEST(a_send_that_cannot_be_delivered_fails_without_a_signal, .no_bus = true)
{
	SsexConn *conn = connect_well();

	signal(SIGPIPE, SIG_DFL);
	assert_int_equal(ssexact_send(conn, 0, ""), EXTAG_FAILED);
	assert_int_equal(ssexact_send(conn, -1, ""), EXTAG_FAILED);
	assert_int_equal(ssexact_send(conn, SSEXTAG_PACKET_MAX + 1, ""), EXTAG_FAILED);
	assert_int_equal(ssexact_send(conn, 2, "ok"), EXTAG_OK);
	hear(server, "ok");
	fd_close(&server);
	WAIT_UNTIL(ssexact_send(conn, 1, "x") == EXTAG_FAILED && errno == EPIPE);
	finish(conn);
}

TEST(a_descriptor_that_the_program_has_reused_is_left_alone, .no_bus = true)
{
	SsexConn *conn = connect_well();
	struct decoy decoy = decoy_place(ssexact_fd(conn));
	char *data;
	int size;

	assert_errno(ssexact_fd(conn), EBADF);
	assert_int_equal(ssexact_send(conn, 1, "x"), EXTAG_FAILED);
	assert_int_equal(errno, EBADF);
	assert_int_equal(ssexact_blockingread(conn, &data, &size), EXTAG_FAILED);
	assert_int_equal(errno, EBADF);
	finish(conn);
	decoy_expect_untouched(decoy);
}

static void connect_without_standard_fds(void)
{
	SsexConn *conn;

	for (int fd = 0; fd <= STDERR_FILENO; fd++)
		close(fd);
	assert_int_equal(ssexact_initialize("127.0.0.1", 0, gateway_port, &conn), EXTAG_OK);
	assert_true(ssexact_fd(conn) > STDERR_FILENO);
	ssexact_close(conn);
}

TEST(the_socket_does_not_take_the_place_of_a_standard_descriptor)
{
	gateway_start(ECHO_ENTRY);
	child_run(0, connect_without_standard_fds);
}
