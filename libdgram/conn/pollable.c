#include "libdgram/conn/pollable.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>

#include "libdgram/conn/connection.h"
#include "libdgram/conn/operation.h"
#include "util/cleanup.h"

static int pollable_control(struct pollable *pollable, int action, int fd, uint32_t events)
{
	struct epoll_event event = { .events = events };

	return epoll_ctl(owned_fd_get(&pollable->epoll), action, fd, &event);
}

static void pollable_follow_socket(dgram_conn *conn)
{
	struct pollable *pollable = &conn->pollable;
	bool unsent = conn->output.state == CONGESTED && conn->output.outbox.count > 0;
	uint32_t events = unsent ? EPOLLIN | EPOLLOUT : EPOLLIN;

	if (conn->connection.state == DISCONNECTED || events == pollable->socket_events)
		return;
	/* EPOLL_CTL_MOD may give an edge-triggered loop no edge for room that is there already. */
	pollable_forget_socket(conn);
	if (pollable_control(pollable, EPOLL_CTL_ADD, conn_socket(conn), events) == 0)
		pollable->socket_events = events;
}

static void pollable_set_timer(struct pollable *pollable, uint64_t time)
{
	struct itimerspec setting = { .it_value = timespec_of(time) };

	if (time != pollable->timer_at)
		timerfd_settime(owned_fd_get(&pollable->timer), TFD_TIMER_ABSTIME, &setting, NULL);
	pollable->timer_at = time;
}

static void pollable_signal(struct pollable *pollable, bool signalled)
{
	eventfd_t count;

	if (signalled && !pollable->signalled)
		eventfd_write(owned_fd_get(&pollable->inbox_event), 1);
	if (!signalled && pollable->signalled)
		eventfd_read(owned_fd_get(&pollable->inbox_event), &count);
	pollable->signalled = signalled;
}

void pollable_update(dgram_conn *conn)
{
	struct pollable *pollable = &conn->pollable;

	if (pollable->epoll.number < 0)
		return;

	bool disconnected = conn->connection.state == DISCONNECTED;

	pollable_follow_socket(conn);
	pollable_set_timer(pollable, disconnected ? connection_retry_time(conn) : 0);
	/* If the socket could not join the set, stay readable: a loop then spins, but does not
	 * hang. */
	pollable_signal(pollable,
	                !list_empty(&conn->inbox) || (!disconnected && !pollable->socket_events));
}

void pollable_rearm(dgram_conn *conn, bool was_reading)
{
	if (was_reading)
		pollable_forget_socket(conn);
	pollable_update(conn);
}

void pollable_forget_socket(dgram_conn *conn)
{
	struct pollable *pollable = &conn->pollable;

	if (pollable->socket_events)
		pollable_control(pollable, EPOLL_CTL_DEL, conn_socket(conn), 0);
	pollable->socket_events = 0;
}

void pollable_close(dgram_conn *conn)
{
	struct pollable *pollable = &conn->pollable;

	owned_fd_close(&pollable->epoll);
	owned_fd_close(&pollable->inbox_event);
	owned_fd_close(&pollable->timer);
	pollable->signalled = false;
	pollable->socket_events = 0;
	pollable->timer_at = 0;
}

static int pollable_add(struct pollable *pollable, struct owned_fd *member, int fd)
{
	int result = owned_fd_take(member, fd);

	if (result == 0 && pollable_control(pollable, EPOLL_CTL_ADD, member->number, EPOLLIN) < 0)
		return -errno;
	return result;
}

static int pollable_open(dgram_conn *conn)
{
	struct pollable *pollable = &conn->pollable;

	/* The program may have closed an earlier set, and not its members. */
	pollable_close(conn);

	int result = owned_fd_take(&pollable->epoll, epoll_create1(EPOLL_CLOEXEC));

	if (result == 0)
		result = pollable_add(pollable, &pollable->inbox_event,
		                      eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
	if (result == 0)
		result = pollable_add(pollable, &pollable->timer,
		                      timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK));
	if (result < 0)
		pollable_close(conn);
	return result;
}

int dgram_conn_fd(dgram_conn *conn)
{
	if (!conn)
		return fail_with(EINVAL);

	struct operation operation = operation_begin_uninterruptible(conn);
	int result = conn->self.connection ? 0 : operation_connect(&operation);

	if (result == 0 && owned_fd_get(&conn->pollable.epoll) < 0)
		result = pollable_open(conn);
	return (int)operation_end(&operation, result < 0 ? result : conn->pollable.epoll.number);
}
