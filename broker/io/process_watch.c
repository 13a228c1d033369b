#include "broker/io/process_watch.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/syscall.h>

#include "broker/core/port.h"
#include "util/cleanup.h"

#define STAT_START_FIELD 22 /* of /proc/PID/stat */

struct heir_watch {
	struct process_watch watch;
	struct port *port;
};

bool process_exists(uint32_t pid)
{
	return pid == 0 || (pid <= INT_MAX && (kill((pid_t)pid, 0) == 0 || errno != ESRCH));
}

/* When a process started, in CLOCK_BOOTTIME and rounded down, or 0 if /proc does not say. */
static uint64_t process_start_time(uint32_t pid)
{
	char text[1024] = "";

	snprintf(text, sizeof(text), "/proc/%u/stat", pid);

	AUTO_CLOSE int fd = open(text, O_RDONLY | O_CLOEXEC);
	ssize_t size = fd < 0 ? -1 : read(fd, text, sizeof(text) - 1);

	text[MAX(size, 0)] = '\0';

	/* The second field is the name in parentheses, and may hold anything. */
	const char *field = strrchr(text, ')');

	for (int number = 2; field && number < STAT_START_FIELD; number++)
		field = strchr(field + 1, ' ');
	return field ? strtoull(field, NULL, 10) * SECOND / (uint64_t)sysconf(_SC_CLK_TCK) : 0;
}

bool process_watch_ended(const struct process_watch *watch)
{
	struct pollfd poller = { .fd = watch->pidfd, .events = POLLIN };

	return watch->ended ||
	       (watch->pidfd >= 0 ? poll(&poller, 1, 0) > 0 : !process_exists(watch->pid));
}

void process_watch_poll(struct process_watch *watch, bool always)
{
	struct bus *bus = &watch->server->bus;

	if (always || !watch->event)
		timer_set(&bus->timers, &watch->timer, bus->now + PROCESS_POLL_SECONDS * SECOND);
}

static void process_watch_on_end(evutil_socket_t pidfd, short what, void *argument)
{
	struct process_watch *watch = argument;
	struct server *server = watch->server;

	(void)pidfd, (void)what;
	timer_set(&server->bus.timers, &watch->timer, 0);
	server_begin_step(server);
	server_end_step(server);
}

void process_watch_start(struct process_watch *watch, struct server *server, uint32_t pid,
                         uint64_t since)
{
	*watch = (struct process_watch){ server, pid, -1, .timer.fire = watch->timer.fire };

	/* Half of the descriptors stay free, for the sockets of clients. */
	if (pid != 0 && server->descriptors < server->bus.files_max / 2)
		watch->pidfd = (int)syscall(SYS_pidfd_open, pid, 0);
	if (watch->pidfd >= 0) {
		server->descriptors++;
		watch->event = event_new(server->events, watch->pidfd, EV_READ,
		                         process_watch_on_end, watch);
	}
	if (watch->event && event_add(watch->event, NULL) < 0) {
		event_free(watch->event);
		watch->event = NULL;
	}
	watch->ended =
		process_watch_ended(watch) || (server->has_proc && process_start_time(pid) > since);
}

void process_watch_stop(struct process_watch *watch)
{
	timer_clear(&watch->server->bus.timers, &watch->timer);
	if (watch->event)
		event_free(watch->event);
	if (watch->pidfd >= 0)
		watch->server->descriptors--;
	fd_close(&watch->pidfd);
}

static void heir_watch_on_timer(struct timer *timer)
{
	struct heir_watch *heir = container_of(timer, struct heir_watch, watch.timer);

	port_mark_dirty(heir->port);
	process_watch_poll(&heir->watch, false);
}

struct process_watch *heir_watch_new(struct port *port, uint32_t pid, uint64_t since)
{
	struct heir_watch *heir = malloc(sizeof(*heir));

	if (!heir)
		return NULL;
	heir->port = port;
	heir->watch.timer.fire = heir_watch_on_timer;
	process_watch_start(&heir->watch, server_of(port->bus), pid, since);
	process_watch_poll(&heir->watch, false);
	return &heir->watch;
}

void heir_watch_free(struct process_watch *watch)
{
	process_watch_stop(watch);
	free(container_of(watch, struct heir_watch, watch));
}
