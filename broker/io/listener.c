#include "broker/io/listener.h"

#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/stat.h>

#include "broker/io/client.h"
#include "broker/io/server.h"
#include "protocol/address.h"
#include "util/cleanup.h"
#include "util/process/linger_timer.h"
#include "util/program/file.h"
#include "util/program/lock_file.h"
#include "util/program/systemd.h"
#include "util/socket.h"

#define ACCEPTS_AT_ONCE 64
#define RETRY_MS 250 /* when the whole machine is out of descriptors or memory */

static int listener_fail(const char *action, const char *path)
{
	int error = errno;

	log_line("cannot %s %s: %s", action, path, strerror(error));
	return -error;
}

static int listener_fail_in_use(const char *path)
{
	log_line("another broker is running at %s; stop it, or choose another --socket", path);
	return -EADDRINUSE;
}

/* Returns a descriptor that holds the lock, or -errno. */
static int lock_take(const char *path)
{
	for (;;) {
		AUTO_CLOSE int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);

		if (fd < 0)
			return -errno;

		int result = lock_file_take(fd, 0);

		if (result < 0)
			return result;
		/* A broker that stops removes the file, and then a lock on it means nothing. */
		if (file_is_at(fd, path))
			return fd_take(&fd);
	}
}

/* Takes the socket that systemd passes, if any, and its address. */
static int listener_inherit(struct listener *listener, struct sockaddr_un *address)
{
	socklen_t size = sizeof(*address) - 1;
	int fd = systemd_socket();

	if (fd == -ENOENT)
		return 0;
	*address = (struct sockaddr_un){ 0 };
	if (fd < 0 || getsockname(fd, (struct sockaddr *)address, &size) < 0 ||
	    !address->sun_path[0]) {
		log_line("systemd must pass one socket, made by ListenSequentialPacket= with a "
		         "path");
		return -EINVAL;
	}
	listener->socket = fd;
	listener->inherited = true;
	lstat(address->sun_path, &listener->bound);
	return evutil_make_socket_nonblocking(fd) < 0 ? listener_fail("use", address->sun_path) : 0;
}

int listener_lock(struct listener *listener, const char *path)
{
	struct sockaddr_un address = { 0 };
	char lock_path[SIDE_PATH_SIZE];
	int result = listener_inherit(listener, &address);

	if (result < 0)
		return result;
	path = listener->inherited ? address.sun_path : wire_socket_path(path);
	if (!listener->inherited && socket_address(&address, path) < 0) {
		log_line("a socket's path has at most %zu bytes: %s", sizeof(address.sun_path) - 1,
		         path);
		return -ENAMETOOLONG;
	}
	side_path(lock_path, path, "");
	mkdir(dirname(lock_path), 0755);
	side_path(lock_path, path, ".lock");
	result = lock_take(lock_path);
	errno = -result;
	if (result < 0)
		return result == -EBUSY ? listener_fail_in_use(path)
		                        : listener_fail("lock", lock_path);
	listener->lock = result;
	memcpy(listener->path, address.sun_path, sizeof(listener->path));
	return 0;
}

/* Removes what a broker that was killed left behind, and nothing else. */
static int listener_remove_stale(const struct sockaddr_un *address)
{
	const char *path = address->sun_path;
	struct stat status;

	if (lstat(path, &status) < 0)
		return 0;
	if (!S_ISSOCK(status.st_mode)) {
		log_line("%s is not a socket; move it, or choose another --socket", path);
		return -EEXIST;
	}

	/* systemd may be listening there for a broker that it has yet to start. */
	AUTO_CLOSE int probe = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	if (probe < 0)
		return listener_fail("examine", path);
	if (connect(probe, (const struct sockaddr *)address, sizeof(*address)) == 0 ||
	    errno != ECONNREFUSED)
		return listener_fail_in_use(path);
	return unlink(path) < 0 ? listener_fail("remove", path) : 0;
}

/* An open socket keeps its file's inode, so no other file can have that number. */
static bool listener_owns_socket(const struct listener *listener)
{
	struct stat named;

	return lstat(listener->path, &named) == 0 && file_same(&named, &listener->bound);
}

int listener_set_mode(const struct listener *listener, mode_t mode)
{
	if (!listener_owns_socket(listener) || chmod(listener->path, mode) == 0)
		return 0;
	return listener_fail("set the mode of", listener->path);
}

static int listener_bind(struct listener *listener, mode_t mode)
{
	AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	struct sockaddr_un address;
	int result = socket_address(&address, listener->path);

	if (result == 0)
		result = listener_remove_stale(&address);
	if (result < 0)
		return result;
	if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof(address)) < 0)
		return listener_fail("bind", listener->path);
	listener->socket = fd_take(&fd);
	lstat(listener->path, &listener->bound);
	result = listener_set_mode(listener, mode);
	if (result == 0 && listen(listener->socket, INT_MAX) < 0)
		result = listener_fail("listen at", listener->path);
	return result;
}

void listener_resume(struct listener *listener)
{
	listener->full = false;
	if (listener->readable)
		event_add(listener->readable, NULL);
}

static void listener_on_retry(evutil_socket_t unused, short what, void *listener)
{
	(void)unused, (void)what;
	listener_resume(listener);
}

/* The socket stays readable, so it must leave the loop. Clients wait in the backlog meanwhile. */
static void listener_pause(struct server *server, const char *cause)
{
	event_del(server->listener.readable);
	log_limited(&server->trouble_log, "new clients have to wait: %s", cause);
}

static void listener_on_readable(evutil_socket_t socket, short what, void *argument)
{
	struct server *server = argument;
	const struct timeval retry_delay = timeval_of(RETRY_MS * MILLISECOND);

	(void)what;
	if (server_descriptors_left(server) == 0) {
		server->listener.full = true;
		listener_pause(server, "the limit on open files is reached");
		return;
	}
	server_begin_step(server);
	for (int i = 0; i < ACCEPTS_AT_ONCE && server_descriptors_left(server) > 0; i++) {
		int fd = accept4(socket, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);

		if (fd >= 0) {
			client_accept(server, fd);
			continue;
		}
		if (errno != EAGAIN && errno != ECONNABORTED) {
			listener_pause(server, strerror(errno));
			event_add(server->listener.retry, &retry_delay);
		}
		break;
	}
	server_end_step(server);
}

int listener_start(struct server *server)
{
	struct listener *listener = &server->listener;
	mode_t mode = server->bus.policy->socket_mode;
	int result = 0;

	/* The mode that systemd chose stands, unless the configuration asks for another. */
	if (!listener->inherited)
		result = listener_bind(listener, mode);
	else if (mode != DEFAULT_SOCKET_MODE)
		result = listener_set_mode(listener, mode);
	if (result < 0)
		return result;
	listener->retry = evtimer_new(server->events, listener_on_retry, listener);
	listener->readable = event_new(server->events, listener->socket, EV_READ | EV_PERSIST,
	                               listener_on_readable, server);
	if (!listener->retry || !listener->readable || event_add(listener->readable, NULL) < 0)
		return listener_fail("listen at", listener->path);
	return 0;
}

void listener_stop(struct listener *listener)
{
	if (listener->readable)
		event_free(listener->readable);
	if (listener->retry)
		event_free(listener->retry);
	listener->readable = listener->retry = NULL;
	if (listener->socket >= 0 && !listener->inherited && listener_owns_socket(listener))
		unlink(listener->path);
	fd_close_promptly(fd_take(&listener->socket));
}

void listener_close(struct listener *listener)
{
	char lock_path[SIDE_PATH_SIZE];

	listener_stop(listener);
	side_path(lock_path, listener->path, ".lock");
	if (listener_owns_path(listener))
		unlink(lock_path);
	fd_close(&listener->lock);
}
