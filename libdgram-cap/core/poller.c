#include "libdgram-cap/core/poller.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>

#include "util/cleanup.h"
#include "util/invariant.h"

int poller_fd(dgram_cap_loop *loop, const struct owned_fd *owned)
{
	int fd = owned_fd_get(owned);

	loop->broken |= fd < 0;
	return fd;
}

static int poller_control(dgram_cap_loop *loop, int operation, struct source *source)
{
	struct epoll_event event = { .events = source->events, .data.ptr = source };

	return epoll_ctl(poller_fd(loop, &loop->poller), operation, poller_fd(loop, &source->fd),
	                 &event) < 0
	               ? -errno
	               : 0;
}

int poller_add(dgram_cap_loop *loop, struct source *source)
{
	source->events = EPOLLIN;

	int result = poller_control(loop, EPOLL_CTL_ADD, source);

	loop->sources += result == 0;
	return result;
}

void poller_change(dgram_cap_loop *loop, struct source *source, uint32_t events)
{
	if (source->events == events || loop->closing)
		return;
	source->events = events;
	poller_control(loop, EPOLL_CTL_MOD, source);
}

void poller_remove(dgram_cap_loop *loop, struct source *source)
{
	/* A forked child that frees its copy of the loop shares the poller with its parent. */
	if (!loop->closing)
		poller_control(loop, EPOLL_CTL_DEL, source);
	invariant(loop->sources > 0);
	owned_fd_close(&source->fd);
	loop->sources--;
}

void poller_set_wakeup(dgram_cap_loop *loop, bool wakeup_set)
{
	eventfd_t count;

	if (wakeup_set && !loop->wakeup_set)
		eventfd_write(poller_fd(loop, &loop->wakeup.fd), 1);
	if (!wakeup_set && loop->wakeup_set)
		eventfd_read(poller_fd(loop, &loop->wakeup.fd), &count);
	loop->wakeup_set = wakeup_set;
}

void poller_update_wakeup(dgram_cap_loop *loop)
{
	if (!loop->running)
		poller_set_wakeup(loop, loop_has_work(loop));
}

int poller_add_wakeup(dgram_cap_loop *loop)
{
	return poller_control(loop, EPOLL_CTL_ADD, &loop->wakeup);
}
