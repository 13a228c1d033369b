/*
 * Descriptors that we have sent and the peer has not read.
 *
 * The kernel counts them against our user, and past a limit lets us send none to anybody. So they
 * stay charged to the loop, even when the connection has ended: its socket then lingers, shut down,
 * until it is seen to be empty.
 */
#include <linux/sockios.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>

#include "libdgram-cap/core/connection.h"
#include "util/descriptors.h"
#include "util/socket.h"

/* The least that SIOCOUTQ counts for a packet: the kernel's own record of it is larger. */
#define PACKET_COST_MIN 256

static void unread_lower(struct connection *connection, size_t most)
{
	struct unread *unread = &connection->unread;
	size_t gone = unread->count - MIN(unread->count, most);

	budget_refund(connection->object.loop, (struct charge){ .descriptors = gone });
	unread->count -= gone;
	if (unread->count > 0)
		return;
	unread->widest = 0;
	list_remove(&unread->node);
}

/* A peer does not say what it has read, but the size of its queue bounds what it has not. */
static void unread_recount(struct connection *connection)
{
	const struct unread *unread = &connection->unread;
	int socket = unread->lingering.fd >= 0 ? unread->lingering.fd : connection->source.fd;
	int queued;

	if (unread->count > 0 && ioctl(socket, SIOCOUTQ, &queued) == 0)
		unread_lower(connection, (size_t)queued / PACKET_COST_MIN * unread->widest);
}

void unread_recount_all(dgram_cap_loop *loop)
{
	list_for_each(connection, &loop->unread, struct connection, unread.node)
		unread_recount(connection);
}

/* This cannot be refused. It takes the place of the charge for the message that has gone. */
void unread_add(struct connection *connection, size_t count)
{
	struct unread *unread = &connection->unread;
	dgram_cap_loop *loop = connection->object.loop;

	loop->held.descriptors += count;
	unread->count += count;
	unread->widest = MAX(unread->widest, count);
	list_include(&loop->unread, &unread->node);
}

static void lingering_ready(struct source *source)
{
	struct connection *connection = container_of(source, struct connection, unread.lingering);

	unread_recount(connection);
	if (connection->unread.count > 0)
		return;
	poller_remove(connection->object.loop, source);
	object_unref(&connection->object);
}

/* What the peer has sent might hold its own end open, and then that would never be emptied. */
static void socket_shut_down(int socket)
{
	struct socket_packet packet;
	char bytes[4096];

	shutdown(socket, SHUT_RDWR);
	while (socket_receive_fds(socket, bytes, sizeof(bytes), &packet) > 0)
		descriptors_discard(packet.fds, packet.fd_count);
}

bool unread_linger(struct connection *connection)
{
	struct source *lingering = &connection->unread.lingering;

	unread_recount(connection);
	if (connection->unread.count == 0 || connection->object.loop->closing)
		return false;
	dgram_cap_ref(&connection->object);
	*lingering = (struct source){ fd_take(&connection->source.fd), .ready = lingering_ready };
	socket_shut_down(lingering->fd);
	/* It is always ready from now on, but has an edge whenever its queue shrinks. */
	poller_change(connection->object.loop, lingering, EPOLLOUT | EPOLLET);
	return true;
}

void unread_clear(struct connection *connection)
{
	unread_lower(connection, 0);
	fd_close(&connection->unread.lingering.fd);
}
