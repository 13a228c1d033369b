/* Unix sockets: their addresses, and packets that carry descriptors. */
#pragma once

#include <errno.h>
#include <poll.h>
#include <stdbool.h>
#include <string.h>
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

/* Has the other end stopped writing? There may still be packets to read. */
static inline bool socket_hung_up(int socket)
{
	struct pollfd poller = { .fd = socket, .events = POLLRDHUP };

	return poll(&poller, 1, 0) > 0;
}

/* Sends without waiting and without SIGPIPE. `fd` goes along unless it is -1. */
static inline ssize_t socket_send_fd(int socket, void *bytes, size_t size, int fd)
{
	union {
		struct cmsghdr header;
		char space[CMSG_SPACE(sizeof(fd))];
	} control = { .space = { 0 } };
	struct iovec vector = { bytes, size };
	struct msghdr message = { .msg_iov = &vector, .msg_iovlen = 1 };

	if (fd >= 0) {
		control.header.cmsg_len = CMSG_LEN(sizeof(fd));
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(&control.header), &fd, sizeof(fd));
		message.msg_control = &control;
		message.msg_controllen = sizeof(control);
	}
	return sendmsg(socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
}

/* Receives without waiting. `fd` gets a descriptor if one came, and `flags` MSG_CTRUNC if more did.
 */
static inline ssize_t socket_receive_fd(int socket, void *bytes, size_t size, int *fd, int *flags)
{
	union {
		struct cmsghdr header;
		char space[CMSG_SPACE(sizeof(*fd))];
	} control = { .space = { 0 } };
	struct iovec vector = { bytes, size };
	struct msghdr message = {
		.msg_iov = &vector,
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen = CMSG_LEN(sizeof(*fd)), /* the padding would hold a second one */
	};
	ssize_t received = recvmsg(socket, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);

	if (received >= 0 && message.msg_controllen > 0 && control.header.cmsg_type == SCM_RIGHTS)
		memcpy(fd, CMSG_DATA(&control.header), sizeof(*fd));
	*flags = message.msg_flags;
	return received;
}
