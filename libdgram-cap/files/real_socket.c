#include "libdgram-cap/files/real_socket.h"

#include <signal.h>

#include "libdgram-cap/core/child.h"
#include "libdgram-cap/files/real_change.h"
#include "util/descriptors.h"
#include "util/socket.h"

struct socket_args {
	int socket;
	int place; /* the directory to bind in, or the socket to connect to */
	struct sockaddr_un address;
};

static int bind_in_child(void *argument)
{
	const struct socket_args *args = argument;

	if (fchdir(args->place) < 0 ||
	    bind(args->socket, (const struct sockaddr *)&args->address, sizeof(args->address)) < 0)
		return errno;
	return 0;
}

static int connect_in_child(void *argument)
{
	const struct socket_args *args = argument;
	unsigned low = (unsigned)MIN(args->socket, args->place);
	unsigned high = (unsigned)MAX(args->socket, args->place);
	sigset_t alarms;

	/* While the child waits, it must not keep the loop's other descriptors open. */
	if (low > 0)
		descriptors_close_range(0, low - 1, 0);
	descriptors_close_range(low + 1, high - 1, 0);
	descriptors_close_range(high + 1, ~0U, 0);

	sigemptyset(&alarms);
	sigaddset(&alarms, SIGALRM);
	signal(SIGALRM, SIG_DFL);
	sigprocmask(SIG_UNBLOCK, &alarms, NULL);
	alarm(CONNECT_SECONDS);
	return connect(args->socket, (const struct sockaddr *)&args->address,
	               sizeof(args->address)) < 0
	               ? errno
	               : 0;
}

static int socket_child_ended(const struct call *call, int status)
{
	if (!WIFEXITED(status))
		return -ETIMEDOUT;
	return WEXITSTATUS(status) ? -WEXITSTATUS(status) : call_answer(call, "Okay", "");
}

/*
 * A broker would see our credentials, and take the caller for us. Its socket can have any name, so
 * its type, SOCK_SEQPACKET, is refused. No other type of socket can connect to it or replace it.
 */
static int socket_check_type(int socket)
{
	int type = socket_unix_type(socket);

	if (type < 0)
		return type;
	return type == SOCK_SEQPACKET ? -EACCES : 0;
}

static int socket_child_start(const struct real *real, const struct call *call, const char *path,
                              int (*function)(void *))
{
	struct socket_args args = { .socket = call->fields.fds[0], .place = real->fd.number };
	int result = socket_check_type(args.socket);

	if (result == 0)
		result = socket_address(&args.address, path);
	return result < 0 ? result : child_start(call, function, &args, socket_child_ended);
}

int real_bind(dgram_cap *self, const struct call *call)
{
	const struct real *real = (struct real *)self;
	int result = real_check_change(real, call->fields.text);

	return result < 0 ? result
	                  : socket_child_start(real, call, call->fields.text, bind_in_child);
}

/* Connecting counts as a change, since the server behind the socket may write files. */
int real_connect(dgram_cap *self, const struct call *call)
{
	const struct real *real = (struct real *)self;
	int result = real_check_change(real, NULL);

	return result < 0 ? result
	                  : socket_child_start(real, call, fd_path(real->fd.number).text,
	                                       connect_in_child);
}
