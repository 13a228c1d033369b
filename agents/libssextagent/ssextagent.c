/*
 * libssextagent. It needs only libc, and knows nothing of the bus.
 *
 * The socket never blocks, and nothing is read ahead, so poll() shows whether there is more.
 */
#include <ssextagent.h>

#include <assert.h>
#include <netdb.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>

#include "protocol/services/schemestation.h"
#include "util/cleanup.h"
#include "util/clock.h"
#include "util/owned_fd.h"
#include "util/tcp.h"

#define HANDSHAKE_MS 10000 /* for each address that is tried */
#define GATEWAY_SILENCE_SECONDS 24

/* NOLINTNEXTLINE(misc-redundant-expression) */
static_assert(SSEXTAG_PACKET_MAX == DGRAM_AGENT_PACKET_MAX, "both ends have one limit");

struct SsexConn {
	struct owned_fd fd;
	int read_error; /* set once the packet boundaries are lost */
	struct reassembly packet;
};

static ExtagStatus status_of(int result)
{
	if (result == 0)
		return EXTAG_OK;
	errno = -result;
	return EXTAG_FAILED;
}

static int socket_await(int fd, short events, uint64_t deadline)
{
	int ready =
		poll(&(struct pollfd){ .fd = fd, .events = events }, 1, deadline_left(deadline));

	if (ready < 0)
		return -errno;
	return ready > 0 ? 0 : -ETIMEDOUT;
}

/* Retries after a signal, since half a packet would corrupt the connection. */
static int socket_send(int fd, const char *bytes, size_t size, int flags, uint64_t deadline)
{
	while (size > 0) {
		ssize_t sent = send(fd, bytes, size, flags | MSG_NOSIGNAL | MSG_DONTWAIT);
		int result = sent < 0 ? -errno : 0;

		if (result == -EAGAIN)
			result = socket_await(fd, POLLOUT, deadline);
		if (result < 0 && result != -EINTR)
			return result;
		bytes += MAX(sent, 0);
		size -= (size_t)MAX(sent, 0);
	}
	return 0;
}

static int socket_handshake(int fd, uint64_t deadline)
{
	char cookie[COOKIE_SIZE];
	int result = socket_send(fd, CLIENT_COOKIE, COOKIE_SIZE, 0, deadline);

	for (size_t got = 0; result == 0 && got < COOKIE_SIZE;) {
		ssize_t count = recv(fd, cookie + got, COOKIE_SIZE - got, 0);

		if (count > 0)
			got += (size_t)count;
		else if (count == 0)
			result = -ECONNRESET;
		else
			result = errno == EAGAIN ? socket_await(fd, POLLIN, deadline) : -errno;
	}
	if (result == 0 && memcmp(cookie, SERVER_COOKIE, COOKIE_SIZE) != 0 &&
	    memcmp(cookie, SERVER_COOKIE_VARIANT, COOKIE_SIZE) != 0)
		return -EPROTO;
	return result;
}

/* Returns a socket on which the cookies have been exchanged, or -errno. */
static int socket_open(const struct sockaddr *address, socklen_t size)
{
	AUTO_CLOSE int fd =
		fd_raise(socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
	uint64_t deadline = deadline_after(HANDSHAKE_MS);

	if (fd < 0 || (connect(fd, address, size) < 0 && errno != EINPROGRESS))
		return -errno;
	tcp_tune(fd, GATEWAY_SILENCE_SECONDS);

	/* If the connection fails, the first send says why. */
	int result = socket_await(fd, POLLOUT, deadline);

	if (result == 0)
		result = socket_handshake(fd, deadline);
	return result < 0 ? result : fd_take(&fd);
}

static int socket_open_host(const char *hostname, unsigned short port)
{
	const struct addrinfo hints = { .ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM };
	struct addrinfo *addresses;
	char service[sizeof("65535")];
	int result = -ENXIO;

	snprintf(service, sizeof(service), "%hu", port);
	if (getaddrinfo(hostname, service, &hints, &addresses) != 0)
		return result;
	for (const struct addrinfo *next = addresses; next && result < 0 && result != -EINTR;
	     next = next->ai_next)
		result = socket_open(next->ai_addr, next->ai_addrlen);
	freeaddrinfo(addresses);
	return result;
}

ExtagStatus ssexact_initialize(const char *hostname, unsigned long ipaddr, unsigned short tcpport,
                               SsexConn **conn)
{
	const struct sockaddr_in address = {
		.sin_family = AF_INET,
		.sin_port = htons(tcpport),
		.sin_addr.s_addr = (in_addr_t)ipaddr,
	};

	if (conn)
		*conn = NULL;
	if (!conn || tcpport == 0)
		return status_of(-EINVAL);

	AUTO_CLOSE int fd = hostname && hostname[0] ? socket_open_host(hostname, tcpport)
	                                            : socket_open((const struct sockaddr *)&address,
	                                                          sizeof(address));

	if (fd < 0)
		return status_of(fd);
	*conn = calloc(1, sizeof(**conn));
	if (!*conn)
		return status_of(-ENOMEM);
	/* This cannot fail, since the descriptor is above 2 already. */
	return status_of(owned_fd_take(&(*conn)->fd, fd_take(&fd)));
}

void ssexact_close(SsexConn *conn)
{
	if (!conn)
		return;
	owned_fd_close(&conn->fd);
	free(reassembly_take(&conn->packet));
	free(conn);
}

int ssexact_fd(SsexConn *conn)
{
	int fd = conn ? owned_fd_get(&conn->fd) : -1;

	if (fd < 0)
		errno = conn ? EBADF : EINVAL;
	return fd;
}

/* Returns 0 for progress. Of the errors, only -EAGAIN and -ENOMEM allow another try. */
static int conn_receive(SsexConn *conn)
{
	char *space;
	ssize_t room = reassembly_space(&conn->packet, &space);

	if (room < 0)
		return (int)room;

	ssize_t count = recv(owned_fd_get(&conn->fd), space, (size_t)room, MSG_DONTWAIT);

	if (count > 0)
		return reassembly_advance(&conn->packet, (size_t)count, SSEXTAG_PACKET_MAX);
	if (count == 0)
		return conn->packet.length_got > 0 ? -ECONNRESET : -ENOTCONN;
	return -errno;
}

ExtagStatus ssexact_read(SsexConn *conn, char **data, int *len)
{
	if (data)
		*data = NULL;
	if (len)
		*len = 0;
	if (!conn || !data || !len)
		return status_of(-EINVAL);

	int result = -conn->read_error;

	while (result == 0 && !reassembly_complete(&conn->packet))
		result = conn_receive(conn);
	if (result < 0 && result != -EAGAIN) {
		conn->read_error = result == -ENOMEM ? 0 : -result;
		return status_of(result);
	}
	*len = (int)conn->packet.got;
	*data = result == 0 ? reassembly_take(&conn->packet) : conn->packet.data;
	return result == 0 ? EXTAG_OK : EXTAG_UNFINISHED;
}

ExtagStatus ssexact_blockingread(SsexConn *conn, char **data, int *len)
{
	ExtagStatus status;

	while ((status = ssexact_read(conn, data, len)) == EXTAG_UNFINISHED) {
		int result = socket_await(conn->fd.number, POLLIN, NEVER);

		if (result < 0) {
			*data = NULL;
			*len = 0;
			return status_of(result);
		}
	}
	return status;
}

ExtagStatus ssexact_send(SsexConn *conn, int size, const char *data)
{
	if (!conn || !data || size <= 0)
		return status_of(-EINVAL);
	if (size > SSEXTAG_PACKET_MAX)
		return status_of(-EMSGSIZE);

	uint32_t length = htonl((uint32_t)size);
	int fd = owned_fd_get(&conn->fd);
	int result = socket_send(fd, (const char *)&length, sizeof(length), MSG_MORE, NEVER);

	if (result == 0)
		result = socket_send(fd, data, (size_t)size, 0, NEVER);
	/* No later packet may follow a part of this one. */
	if (result < 0)
		shutdown(fd, SHUT_WR);
	return status_of(result);
}
