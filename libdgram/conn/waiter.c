#include "libdgram/conn/waiter.h"

#include <poll.h>
#include <semaphore.h>
#include <sys/eventfd.h>

#include "libdgram/conn/input.h"
#include "libdgram/conn/output.h"
#include "libdgram/conn/pollable.h"
#include "util/portable.h"

struct waiter {
	struct list node;
	dgram_conn *conn;
	uint64_t key;
	const struct operation *operation;
	bool leads;
	bool notified;
	sem_t semaphore;
	struct pollfd polled[2];
};

static void waiter_notify(struct waiter *waiter)
{
	if (waiter->notified)
		return;
	waiter->notified = true;
	if (waiter->leads)
		eventfd_write(owned_fd_get(&waiter->conn->waiting.wake_fd), 1);
	else
		sem_post(&waiter->semaphore);
}

void waiters_notify(dgram_conn *conn, uint64_t key)
{
	list_for_each(waiter, &conn->waiting.waiters, struct waiter, node)
		if (key == ANY_KEY || waiter->key == ANY_KEY || waiter->key == key)
			waiter_notify(waiter);
}

static void waiter_join(struct waiter *waiter)
{
	dgram_conn *conn = waiter->conn;

	list_append(&conn->waiting.waiters, &waiter->node);
	waiter->leads = !conn->waiting.leader && !conn->waiting.in_recv;
	if (!waiter->leads) {
		sem_init(&waiter->semaphore, 0, 0);
		return;
	}
	conn->waiting.leader = waiter;
	waiter->polled[0].events = conn->output.state == CONGESTED ? POLLIN | POLLOUT : POLLIN;
	waiter->polled[1].events = POLLIN;
}

static void waiter_leave(struct waiter *waiter)
{
	dgram_conn *conn = waiter->conn;
	eventfd_t count;

	list_remove(&waiter->node);
	if (!waiter->leads) {
		sem_destroy(&waiter->semaphore);
		return;
	}
	conn->waiting.leader = NULL;
	if (waiter->notified || waiter->polled[1].revents)
		eventfd_read(owned_fd_get(&conn->waiting.wake_fd), &count);
	if (conn->waiting.wakes != conn->waiting.wakes_relayed) {
		conn->waiting.wakes_relayed = conn->waiting.wakes;
		waiters_notify(conn, ANY_KEY);
	}
	if (waiter->polled[0].revents & POLLOUT && conn->output.state == CONGESTED)
		output_resume(conn);
	if (waiter->polled[0].revents & ~POLLOUT)
		input_read(conn);
}

void waiters_pass_lead(dgram_conn *conn)
{
	struct waiter *successor = list_first(&conn->waiting.waiters, struct waiter, node);

	if (successor && !conn->waiting.leader && !conn->waiting.in_recv)
		waiter_notify(successor);
}

static void waiter_cancelled(void *argument)
{
	struct waiter *waiter = argument;
	dgram_conn *conn = waiter->conn;

	pthread_mutex_lock(&conn->mutex);
	waiter_leave(waiter);
	if (waiter->operation->abandon)
		waiter->operation->abandon(conn, waiter->operation->serial);
	waiters_pass_lead(conn);
	pollable_update(conn);
	pthread_mutex_unlock(&conn->mutex);
}

static int waiter_block(struct waiter *waiter, uint64_t until)
{
	int result = waiter->leads ? poll(waiter->polled, 2, deadline_left(until))
	                           : semaphore_wait_until(&waiter->semaphore, until);

	return result < 0 && errno != ETIMEDOUT ? -errno : 0;
}

static int waiter_block_cancellably(struct waiter *waiter, uint64_t until, int cancel_state)
{
	int result;

	pthread_cleanup_push(waiter_cancelled, waiter);
	pthread_setcancelstate(cancel_state, NULL);
	result = waiter_block(waiter, until);
	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
	pthread_cleanup_pop(0);
	return result;
}

int waiter_sleep(struct operation *operation, uint64_t key, uint64_t until)
{
	dgram_conn *conn = operation->conn;
	int socket = conn_socket(conn), wake_fd = owned_fd_get(&conn->waiting.wake_fd);
	struct waiter waiter = { .conn = conn,
		                 .key = key,
		                 .operation = operation,
		                 .polled = { { socket }, { wake_fd } } };

	/* The program has closed the socket, and a read finds that out. */
	if (socket < 0 && input_read(conn))
		return 0;
	/* A wake that came before the eventfd existed could not write to it, so look again. */
	if (wake_fd < 0)
		return owned_fd_take(&conn->waiting.wake_fd,
		                     eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
	waiter_join(&waiter);
	pollable_update(conn);
	pthread_mutex_unlock(&conn->mutex);

	int result = operation->uninterruptible
	                     ? waiter_block(&waiter, until)
	                     : waiter_block_cancellably(&waiter, until, operation->cancel_state);

	pthread_mutex_lock(&conn->mutex);
	waiter_leave(&waiter);
	return result;
}

int dgram_conn_wake(dgram_conn *conn, unsigned flags)
{
	int error = errno;

	if (!conn || flags & ~(unsigned)DGRAM_FOR_GOOD)
		return fail_with(EINVAL);
	if (flags & DGRAM_FOR_GOOD)
		conn->waiting.woken_for_good = true;
	conn->waiting.wakes++;

	int wake_fd = owned_fd_get(&conn->waiting.wake_fd);

	if (wake_fd >= 0)
		eventfd_write(wake_fd, 1);
	errno = error;
	return 0;
}
