#include "util/program/systemd.h"

#include <errno.h>

#include "util/clock.h"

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

void systemd_notify(const char *state)
{
	sd_notify(0, state);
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

	struct timeval period = timeval_of(limit / 2);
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

void systemd_notify(const char *state)
{
	(void)state;
}

struct event *systemd_watchdog_start(struct event_base *events, event_callback_fn feed,
                                     void *context)
{
	(void)events, (void)feed, (void)context;
	return NULL;
}

#endif
