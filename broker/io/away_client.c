#include "broker/io/away_client.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>

#include "util/cleanup.h"

#define STAT_START_FIELD 22 /* of /proc/PID/stat */

struct absentee {
	struct list link;
	struct server *server;
	struct peer *peer;
	int pidfd;
	struct event *event;
};

bool process_exists(uint32_t pid)
{
	return pid == 0 || kill((pid_t)pid, 0) == 0 || errno != ESRCH;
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

bool absentee_gone(const struct absentee *absentee)
{
	const struct peer *peer = absentee->peer;
	struct pollfd poller = { .fd = absentee->pidfd, .events = POLLIN };

	if (absentee->pidfd >= 0)
		return poll(&poller, 1, 0) > 0;
	if (peer->stamp.pid == 0)
		return peer->bus->now >= peer->connected_at + ABSENTEE_UNSEEN_SECONDS * SECOND;
	return !process_exists(peer->stamp.pid);
}

void absentee_free(struct absentee *absentee)
{
	if (absentee->event)
		event_free(absentee->event);
	if (absentee->pidfd >= 0)
		absentee->server->descriptors--;
	fd_close(&absentee->pidfd);
	list_remove(&absentee->link);
	free(absentee);
}

void absentee_end(struct absentee *absentee)
{
	roster_remove_peer(&absentee->server->roster, absentee->peer);
	peer_free(absentee->peer);
	absentee_free(absentee);
}

static void absentee_on_event(evutil_socket_t pidfd, short what, void *argument)
{
	struct absentee *absentee = argument;
	struct server *server = absentee->server;

	(void)pidfd, (void)what;
	server_begin_step(server);
	if (absentee_gone(absentee))
		absentee_end(absentee);
	server_end_step(server);
}

static int absentee_watch(struct absentee *absentee)
{
	struct server *server = absentee->server;
	const struct timeval period = { .tv_sec = ABSENTEE_POLL_SECONDS };
	uint32_t pid = absentee->peer->stamp.pid;

	/* Half of the descriptors stay free for them to come back on. */
	if (pid != 0 && server->descriptors < server->descriptors_max / 2)
		absentee->pidfd = (int)syscall(SYS_pidfd_open, pid, 0);

	bool polled = absentee->pidfd < 0;

	server->descriptors += !polled;
	absentee->event =
		event_new(server->events, absentee->pidfd,
	                  polled ? EV_PERSIST : EV_READ | EV_PERSIST, absentee_on_event, absentee);
	return absentee->event ? event_add(absentee->event, polled ? &period : NULL) : -1;
}

struct peer *absentee_add(struct server *server, const struct dgram_stamp *stamp, uint64_t since)
{
	struct absentee *absentee = calloc(1, sizeof(*absentee));

	if (!absentee || stamp->pid > INT_MAX ||
	    peer_new_away(&absentee->peer, &server->bus, stamp) < 0) {
		free(absentee);
		return NULL;
	}
	absentee->server = server;
	absentee->pidfd = -1;
	absentee->peer->owner = absentee;
	list_append(&server->absentees, &absentee->link);

	/* A process that is younger than the connection has merely been given the same pid. */
	if (absentee_watch(absentee) == 0 && !absentee_gone(absentee) &&
	    process_start_time(stamp->pid) <= since)
		return absentee->peer;
	absentee_end(absentee);
	return NULL;
}

void absentees_free(struct server *server)
{
	list_for_each(absentee, &server->absentees, struct absentee, link)
		absentee_end(absentee);
}
