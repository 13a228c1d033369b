#include "util/program/systemd.h"

#include <errno.h>
#include <stddef.h>
#include <stdlib.h>

#include "util/cleanup.h"
#include "util/clock.h"
#include "util/socket.h"

#define READY_RETRY_MS 100
#define PINGS_PER_LIMIT 4 /* so that a ping or two may find the socket full */

static const char *unsent_ready; /* the state that a timer is to send again */

#ifdef HAVE_LIBSYSTEMD

#include <systemd/sd-daemon.h>

int systemd_socket(void)
{
	int count = sd_listen_fds(1);

	if (count == 0)
		return -ENOENT;
	if (count != 1 || sd_is_socket_unix(SD_LISTEN_FDS_START, SOCK_SEQPACKET, 1, NULL, 0) <= 0)
		return -EINVAL;
	return SD_LISTEN_FDS_START;
}

/* Returns 0 or -errno. sd_notify() would wait for as long as the socket is full. */
static int notification_send(const char *state)
{
	const char *path = getenv("NOTIFY_SOCKET");
	struct sockaddr_un address;
	size_t size = sizeof(address);

	if (!path || socket_address(&address, path) < 0)
		return -ENOENT;
	if (path[0] == '@') {
		address.sun_path[0] = '\0';
		size = offsetof(struct sockaddr_un, sun_path) + strlen(path);
	}

	AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	if (fd < 0 || sendto(fd, state, strlen(state), MSG_NOSIGNAL, (struct sockaddr *)&address,
	                     (socklen_t)size) < 0)
		return -errno;
	return 0;
}

static void watchdog_on_timer(evutil_socket_t unused, short what, void *nothing)
{
	(void)unused, (void)what, (void)nothing;
	systemd_notify("WATCHDOG=1");
}

struct event *systemd_watchdog_start(struct event_base *events, event_callback_fn feed,
                                     void *context)
{
	uint64_t limit;

	if (sd_watchdog_enabled(1, &limit) <= 0)
		return NULL;

	struct timeval period = timeval_of(limit / PINGS_PER_LIMIT);
	struct event *timer =
		event_new(events, -1, EV_PERSIST, feed ? feed : watchdog_on_timer, context);

	if (timer)
		event_add(timer, &period);
	return timer;
}

#else

int systemd_socket(void)
{
	return -ENOENT;
}

static int notification_send(const char *state)
{
	(void)state;
	return -ENOENT;
}

struct event *systemd_watchdog_start(struct event_base *events, event_callback_fn feed,
                                     void *context)
{
	(void)events, (void)feed, (void)context;
	return NULL;
}

#endif

void systemd_notify(const char *state)
{
	notification_send(state);
}

static void ready_on_timer(evutil_socket_t unused, short what, void *events)
{
	const char *state = unsent_ready;

	(void)unused, (void)what;
	unsent_ready = NULL;
	systemd_notify_ready(events, state);
}

void systemd_notify_ready(struct event_base *events, const char *state)
{
	const struct timeval pause = timeval_of(READY_RETRY_MS * MILLISECOND);

	if (unsent_ready ||
	    (notification_send(state) == -EAGAIN &&
	     event_base_once(events, -1, EV_TIMEOUT, ready_on_timer, events, &pause) == 0))
		unsent_ready = state;
}
