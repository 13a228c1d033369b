/*
 * The life of a handle. Every handle is in one registry, so that fork() can leave the child none of
 * the parent's connections and exit() can send what was gathered.
 */
#include <stdlib.h>
#include <string.h>

#include "libdgram/conn/connection.h"
#include "libdgram/conn/feature.h"
#include "libdgram/conn/operation.h"
#include "libdgram/conn/output.h"
#include "libdgram/conn/pollable.h"
#include "libdgram/feature_table.h"
#include "protocol/address.h"
#include "util/cleanup.h"

#define CLOSED_HANDLES_MAX 64

static pthread_mutex_t registry_mutex = PTHREAD_MUTEX_INITIALIZER;
static struct list registry = { &registry, &registry };
static pthread_once_t registry_once = PTHREAD_ONCE_INIT;
static _Atomic bool registry_ready; /* saves each classic call a call into libc */
static dgram_conn default_conn;

/* Makes everything new but the handle's place in the registry, its address and its parent. */
static void conn_reset(dgram_conn *conn)
{
	*conn = (dgram_conn){
		.mutex = PTHREAD_MUTEX_INITIALIZER,
		.registry_node = conn->registry_node,
		.is_default = conn == &default_conn,
		.closed = conn->closed,
		.parent = conn->self.connection ? conn->self.connection : conn->parent,
		.connection.address = conn->connection.address,
		.output.state = SHUT,
		.waiting.wake_fd = -1,
		.pollable = { .epoll = -1, .inbox_event = -1, .timer = -1 },
	};
	list_init(&conn->inbox);
	list_init(&conn->output.producers);
	list_init(&conn->waiting.waiters);
	connection_init(conn);
	FEATURES_CALL(start, conn);
}

/* Frees what the handle holds. It writes to no descriptor, since a parent may share them. */
static void conn_release(dgram_conn *conn)
{
	int wake_fd = atomic_exchange(&conn->waiting.wake_fd, -1);

	fd_close(&wake_fd);
	conn->output.state = SHUT;
	list_init(&conn->waiting.waiters); /* after fork(), they are threads of the parent */
	FEATURES_CALL(finish, conn);
	pollable_close(conn);
	connection_close(conn);
	free(conn->input);
	free(conn->output.frames);
	conn->input = NULL;
	conn->output.frames = NULL;
	conn->output.count = conn->output.capacity = 0;
}

static void registry_before_fork(void)
{
	pthread_mutex_lock(&registry_mutex);
	list_for_each(conn, &registry, dgram_conn, registry_node)
		pthread_mutex_lock(&conn->mutex);
}

static void registry_after_fork(void)
{
	list_for_each(conn, &registry, dgram_conn, registry_node)
		pthread_mutex_unlock(&conn->mutex);
	pthread_mutex_unlock(&registry_mutex);
}

static void registry_in_child(void)
{
	registry_after_fork();
	list_for_each(conn, &registry, dgram_conn, registry_node) {
		conn_release(conn);
		conn_reset(conn);
	}
}

__attribute__((destructor)) static void registry_at_exit(void)
{
	pthread_mutex_lock(&registry_mutex);
	list_for_each(conn, &registry, dgram_conn, registry_node) {
		/* A signal handler may have called exit() while its own thread held the mutex. */
		struct timespec limit = { .tv_sec = time(NULL) + 1 + GRACE_MS / 1000 };

		if (pthread_mutex_timedlock(&conn->mutex, &limit) != 0)
			continue;
		pthread_mutex_unlock(&conn->mutex);

		struct operation operation = operation_begin_uninterruptible(conn);

		operation_end(&operation, output_drain(&operation));
	}
	pthread_mutex_unlock(&registry_mutex);
}

static void registry_add(dgram_conn *conn)
{
	conn_reset(conn);
	pthread_mutex_lock(&registry_mutex);
	list_append(&registry, &conn->registry_node);
	pthread_mutex_unlock(&registry_mutex);
}

static void registry_init(void)
{
	features_install(feature_table());
	pthread_atfork(registry_before_fork, registry_after_fork, registry_in_child);
	registry_add(&default_conn);
	registry_ready = true;
}

dgram_conn *dgram_default(void)
{
	if (!atomic_load_explicit(&registry_ready, memory_order_acquire))
		pthread_once(&registry_once, registry_init);
	return &default_conn;
}

const char *dgram_socket_path(const char *path)
{
	return wire_socket_path(path);
}

/* Frees a handle that has been released. The caller holds the registry's mutex. */
static void registry_remove(dgram_conn *conn)
{
	list_remove(&conn->registry_node);
	pthread_mutex_destroy(&conn->mutex);
	free(conn);
}

/* Tells brokers that are back of the handles that were closed while they were away. */
static void registry_report_closed(void)
{
	size_t waiting = 0;
	int cancel_state;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
	pthread_mutex_lock(&registry_mutex);
	list_for_each(conn, &registry, dgram_conn, registry_node) {
		if (!conn->closed)
			continue;

		bool told = connection_leave(conn);

		conn_release(conn);
		if (told || ++waiting > CLOSED_HANDLES_MAX)
			registry_remove(conn);
	}
	pthread_mutex_unlock(&registry_mutex);
	pthread_setcancelstate(cancel_state, NULL);
}

dgram_conn *dgram_open(const char *path, unsigned flags)
{
	struct dgram_stamp self;
	dgram_conn *conn;

	if (flags != 0) {
		errno = EINVAL;
		return NULL;
	}
	pthread_once(&registry_once, registry_init);
	conn = calloc(1, sizeof(*conn));
	if (!conn)
		return NULL;

	int error = -socket_address(&conn->connection.address, dgram_socket_path(path));

	registry_add(conn);
	if (!error && dgram_conn_self(conn, &self) < 0)
		error = errno;
	if (!error) {
		registry_report_closed();
		return conn;
	}
	dgram_close(conn);
	errno = error;
	return NULL;
}

void dgram_close(dgram_conn *conn)
{
	int error = errno;

	if (!conn || conn->is_default)
		return;

	struct operation operation = operation_begin_uninterruptible(conn);

	output_drain(&operation);

	bool told = connection_leave(conn);

	conn_release(conn);
	operation_end(&operation, 0);

	pthread_mutex_lock(&registry_mutex);
	conn->closed = true;
	if (told)
		registry_remove(conn);
	pthread_mutex_unlock(&registry_mutex);
	errno = error;
}

int dgram_conn_self(dgram_conn *conn, struct dgram_stamp *stamp)
{
	if (!conn || !stamp)
		return fail_with(EINVAL);

	struct operation operation = operation_begin_uninterruptible(conn);
	int result = operation_connect(&operation);

	*stamp = conn->self;
	return (int)operation_end(&operation, result);
}
