/*
 * The bus socket: our own, or the one that systemd passes. A lock on the file PATH.lock says which
 * broker a path belongs to, so a stale socket can be removed without a race.
 */
#pragma once

#include <event2/event.h>
#include <stdbool.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "util/program/file.h"

#define SOCKET_PATH_SIZE sizeof(((struct sockaddr_un *)0)->sun_path)
#define SIDE_PATH_SIZE (SOCKET_PATH_SIZE + 32) /* with a suffix */

struct listener {
	char path[SOCKET_PATH_SIZE]; /* empty until it is locked */
	int lock;
	int socket;
	struct stat bound; /* the file of the socket */
	bool inherited;
	bool full; /* it has paused until the broker has a descriptor free */
	struct event *readable;
	struct event *retry;
};

#define LISTENER_CLOSED                  \
	{                                \
		.lock = -1, .socket = -1 \
	}

struct server;

/* These three return 0, or -errno after logging why. A NULL path is the usual one. */
int listener_lock(struct listener *listener, const char *path);
int listener_start(struct server *server);
int listener_set_mode(const struct listener *listener, mode_t mode);

/* Accepts again, if it had paused for want of descriptors. */
void listener_resume(struct listener *listener);

void listener_stop(struct listener *listener);
void listener_close(struct listener *listener);

/* The path of a file that lies beside the socket. */
static inline void side_path(char *path, const char *socket, const char *suffix)
{
	snprintf(path, SIDE_PATH_SIZE, "%s%s", socket, suffix);
}

/* Is the path still ours? If its directory was emptied, another broker may have started there. */
static inline bool listener_owns_path(const struct listener *listener)
{
	char lock_path[SIDE_PATH_SIZE];

	side_path(lock_path, listener->path, ".lock");
	return file_is_at(listener->lock, lock_path);
}
