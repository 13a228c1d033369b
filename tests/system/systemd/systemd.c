/* What our programs tell systemd and take from it, with the test in its place. */
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "tests/rig/rig.h"
#include "util/socket.h"

static int listener_open(void)
{
	struct sockaddr_un address;
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	assert_int_equal(socket_address(&address, "notify"), 0);
	assert_ok(bind(fd, (struct sockaddr *)&address, sizeof(address)));
	return fd;
}

static struct process *console_start(const char *watchdog)
{
	return START("sh", "-c",
	             text_format("NOTIFY_SOCKET=$PWD/notify %s exec dgram-console", watchdog));
}

static const char *hear(int listener)
{
	char text[256] = "";

	assert_int_equal(poll(&(struct pollfd){ listener, POLLIN, 0 }, 1, PATIENCE_MS), 1);
	assert_ok(recv(listener, text, sizeof(text) - 1, 0));
	return text_format("%s", text);
}

TEST(a_service_is_ready_when_it_holds_its_port)
{
	AUTO_CLOSE int listener = listener_open();
	struct process *console = console_start("");

	assert_string_equal(hear(listener), "READY=1\nSTATUS=");
	assert_errno(dgram_conn_bind(bus_connect(), 100, 0), EADDRINUSE);
	process_stop(console);
	assert_string_equal(hear(listener), "STOPPING=1");
}

TEST(a_service_that_cannot_have_its_port_is_never_ready)
{
	AUTO_CLOSE int listener = listener_open();

	bus_connect_bound(100);
	assert_int_equal(process_finish(console_start(""))->code, 1);
	assert_string_equal(hear(listener), "STOPPING=1");
}

TEST(a_service_without_a_broker_is_ready_and_says_that_it_waits, .no_bus = true)
{
	AUTO_CLOSE int listener = listener_open();

	console_start("");
	assert_string_equal(hear(listener), "READY=1\nSTATUS=Waiting for a broker");
	BUS_START();
	assert_string_equal(hear(listener), "READY=1\nSTATUS=");
}

TEST(the_watchdog_is_fed_while_the_broker_is_away, .no_bus = true)
{
	AUTO_CLOSE int listener = listener_open();

	console_start("WATCHDOG_USEC=20000");
	for (int meals = 0; meals < 3;)
		meals += strcmp(hear(listener), "WATCHDOG=1") == 0;
}

TEST(a_full_notify_socket_blocks_nothing_and_hears_of_readiness_later)
{
	AUTO_CLOSE int listener = listener_open();
	AUTO_CLOSE int filler = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	struct sockaddr_un address;

	/* Each filler sends one datagram, so that the listener's queue is what fills. */
	assert_int_equal(socket_address(&address, "notify"), 0);
	while (sendto(filler, "x", 1, 0, (struct sockaddr *)&address, sizeof(address)) == 1) {
		fd_close(&filler);
		filler = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	}
	assert_int_equal(errno, EAGAIN);

	struct process *console = console_start("");

	process_succeed(START("dgramctl", "print", "still here"));
	await_output(console, "still here");

	const char *heard;

	while (strcmp(heard = hear(listener), "x") == 0)
		continue;
	assert_string_equal(heard, "READY=1\nSTATUS=");
}

TEST(the_notify_socket_may_be_abstract)
{
	AUTO_CLOSE int listener = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	socklen_t size = sizeof(address);

	/* Given no name, the kernel chooses an abstract one. */
	assert_ok(bind(listener, (struct sockaddr *)&address, sizeof(address.sun_family)));
	assert_ok(getsockname(listener, (struct sockaddr *)&address, &size));
	START("env", text_format("NOTIFY_SOCKET=@%s", address.sun_path + 1), "dgram-console");
	assert_string_equal(hear(listener), "READY=1\nSTATUS=");
}

static void broker_activate(void)
{
	struct sockaddr_un address;
	int fd = socket(AF_UNIX, SOCK_SEQPACKET, 0);

	assert_int_equal(socket_address(&address, bus_socket()), 0);
	assert_ok(bind(fd, (struct sockaddr *)&address, sizeof(address)));
	assert_ok(chmod(bus_socket(), 0600));
	assert_ok(listen(fd, 1));
	assert_ok(dup2(fd, 3));
	assert_ok(execlp("sh", "sh", "-c",
	                 "NOTIFY_SOCKET=$PWD/notify LISTEN_FDS=1 LISTEN_PID=$$ "
	                 "exec dgramd --config dgramd.conf",
	                 NULL));
}

static struct process *broker_activate_with(const char *config)
{
	AUTO_CLOSE int listener = listener_open();

	file_write("dgramd.conf", config);

	struct process *broker = LAUNCH(.function = broker_activate);

	assert_string_equal(hear(listener), "READY=1");
	return broker;
}

static mode_t socket_mode(void)
{
	struct stat status;

	assert_ok(stat(bus_socket(), &status));
	return status.st_mode & 0777;
}

TEST(a_passed_socket_is_served_and_left_as_it_was, .no_bus = true)
{
	struct process *broker = broker_activate_with("");

	process_succeed(RUN("dgramctl", "send", "7", "hello"));
	assert_ok(kill(broker->pid, SIGHUP));
	await_log(broker, "reloaded");
	process_stop(broker);
	assert_int_equal(socket_mode(), 0600);
}

TEST(a_passed_socket_gets_the_mode_that_the_file_gives, .no_bus = true)
{
	struct process *broker = broker_activate_with("[bus]\nsocket-mode = 660\n");

	assert_int_equal(socket_mode(), 0660);
	file_write("dgramd.conf", "");
	assert_ok(kill(broker->pid, SIGHUP));
	WAIT_UNTIL(socket_mode() == 0666);
}
