#include "broker/io/away_client.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>

#include "util/cleanup.h"

#define STAT_START_FIELD 22 /* of /proc/PID/stat */

struct away_client {
	struct list node;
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

bool away_client_gone(const struct away_client *away)
{
	const struct peer *peer = away->peer;
	struct pollfd poller = { .fd = away->pidfd, .events = POLLIN };

	if (away->pidfd >= 0)
		return poll(&poller, 1, 0) > 0;
	if (peer->stamp.pid == 0)
		return peer->bus->now >= peer->connected_at + AWAY_CLIENT_UNSEEN_SECONDS * SECOND;
	return !process_exists(peer->stamp.pid);
}

void away_client_free(struct away_client *away)
{
	if (away->event)
		event_free(away->event);
	if (away->pidfd >= 0)
		away->server->descriptors--;
	fd_close(&away->pidfd);
	list_remove(&away->node);
	free(away);
}

void away_client_end(struct away_client *away)
{
	client_table_remove_peer(&away->server->client_table, away->peer);
	engine_disconnect(away->peer);
	away_client_free(away);
}

static void away_client_on_event(evutil_socket_t pidfd, short what, void *argument)
{
	struct away_client *away = argument;
	struct server *server = away->server;

	(void)pidfd, (void)what;
	server_begin_step(server);
	if (away_client_gone(away))
		away_client_end(away);
	server_end_step(server);
}

static int away_client_watch(struct away_client *away)
{
	struct server *server = away->server;
	const struct timeval period = { .tv_sec = AWAY_CLIENT_POLL_SECONDS };
	uint32_t pid = away->peer->stamp.pid;

	/* Half of the descriptors stay free, for the sockets of the clients that return. */
	if (pid != 0 && server->descriptors < server->descriptors_max / 2)
		away->pidfd = (int)syscall(SYS_pidfd_open, pid, 0);

	bool polled = away->pidfd < 0;

	server->descriptors += !polled;
	away->event =
		event_new(server->events, away->pidfd, polled ? EV_PERSIST : EV_READ | EV_PERSIST,
	                  away_client_on_event, away);
	return away->event ? event_add(away->event, polled ? &period : NULL) : -1;
}

struct peer *away_client_add(struct server *server, const struct dgram_stamp *stamp, uint64_t since)
{
	struct away_client *away = calloc(1, sizeof(*away));

	if (!away || stamp->pid > INT_MAX || peer_new_away(&away->peer, &server->bus, stamp) < 0) {
		free(away);
		return NULL;
	}
	away->server = server;
	away->pidfd = -1;
	away->peer->owner = away;
	list_append(&server->away_clients, &away->node);

	/* A process that is younger than the connection has merely been given the same pid. */
	if (away_client_watch(away) == 0 && !away_client_gone(away) &&
	    process_start_time(stamp->pid) <= since)
		return away->peer;
	away_client_end(away);
	return NULL;
}

void away_clients_free(struct server *server)
{
	list_for_each(away, &server->away_clients, struct away_client, node)
		away_client_end(away);
}
