/* Unix sockets: their addresses, and packets that carry descriptors. */
#pragma once

#include <errno.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>

/* Returns 0, -EINVAL for an empty path or -ENAMETOOLONG. */
static inline int socket_address(struct sockaddr_un *address, const char *path)
{
	size_t length = strlen(path);

	if (length == 0)
		return -EINVAL;
	if (length >= sizeof(address->sun_path))
		return -ENAMETOOLONG;
	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	memcpy(address->sun_path, path, length);
	return 0;
}

/* Returns SOCK_STREAM or the like, -EAFNOSUPPORT if it is no Unix socket, or -errno. */
static inline int socket_unix_type(int socket)
{
	int domain, type;
	socklen_t size = sizeof(int);

	if (getsockopt(socket, SOL_SOCKET, SO_DOMAIN, &domain, &size) < 0 ||
	    getsockopt(socket, SOL_SOCKET, SO_TYPE, &type, &size) < 0)
		return -errno;
	return domain == AF_UNIX ? type : -EAFNOSUPPORT;
}

/* Has the other end stopped writing? There may still be packets to read. */
static inline bool socket_hung_up(int socket)
{
	struct pollfd poller = { .fd = socket, .events = POLLRDHUP };

	return poll(&poller, 1, 0) > 0;
}

/*
 * A read of 0 is not yet the end. The kernel finds the queue empty first and looks for the hang-up
 * afterwards, so a last packet can come in between.
 */
static inline bool socket_has_input(int socket)
{
	int size = 0;

	return ioctl(socket, FIONREAD, &size) == 0 && size > 0;
}

#define SOCKET_FDS_MAX 16 /* in one packet */

union socket_control {
	struct cmsghdr header;
	char space[CMSG_SPACE(SOCKET_FDS_MAX * sizeof(int))];
};

/* Sends without waiting and without SIGPIPE. */
static inline ssize_t socket_send_fds(int socket, void *bytes, size_t size, const int *fds,
                                      size_t count)
{
	union socket_control control = { .space = { 0 } };
	struct iovec vector = { bytes, size };
	struct msghdr message = { .msg_iov = &vector, .msg_iovlen = 1 };

	if (count > 0) {
		control.header.cmsg_len = (socklen_t)CMSG_LEN(count * sizeof(*fds));
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(&control.header), fds, count * sizeof(*fds));
		message.msg_control = &control;
		message.msg_controllen = (socklen_t)CMSG_SPACE(count * sizeof(*fds));
	}
	return sendmsg(socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
}

/* The same with `fd`, unless that is negative. */
static inline ssize_t socket_send_fd(int socket, void *bytes, size_t size, int fd)
{
	return socket_send_fds(socket, bytes, size, &fd, fd < 0 ? 0 : 1);
}

/* Copies out the descriptors of a message. `fds` has room for as many as its control buffer. */
static inline uint32_t socket_message_fds(const struct msghdr *message, int *fds)
{
	const struct cmsghdr *header = CMSG_FIRSTHDR(message);

	if (!header || header->cmsg_type != SCM_RIGHTS)
		return 0;
	memcpy(fds, CMSG_DATA(header), header->cmsg_len - CMSG_LEN(0));
	return (uint32_t)((header->cmsg_len - CMSG_LEN(0)) / sizeof(*fds));
}

struct socket_packet {
	int flags; /* MSG_TRUNC if it was too long, and MSG_CTRUNC if descriptors were dropped */
	uint32_t fd_count;
	int fds[SOCKET_FDS_MAX];
};

/* Receives without waiting. */
static inline ssize_t socket_receive_with(int socket, void *bytes, size_t size,
                                          struct socket_packet *packet, int flags)
{
	union socket_control control;
	struct iovec vector = { bytes, size };
	struct msghdr message = {
		.msg_iov = &vector,
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen = sizeof(control),
	};
	ssize_t received = recvmsg(socket, &message, flags | MSG_CMSG_CLOEXEC);

	packet->flags = message.msg_flags;
	packet->fd_count = received < 0 ? 0 : socket_message_fds(&message, packet->fds);
	return received;
}

static inline ssize_t socket_receive_fds(int socket, void *bytes, size_t size,
                                         struct socket_packet *packet)
{
	return socket_receive_with(socket, bytes, size, packet, MSG_DONTWAIT);
}
