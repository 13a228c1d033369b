#include "libdgram-cap/conn/unread.h"

#include <sys/epoll.h>

#include "libdgram-cap/conn/connection.h"
#include "libdgram-cap/core/budget.h"
#include "libdgram-cap/core/poller.h"
#include "util/descriptors.h"
#include "util/socket.h"

static void unread_recount(struct connection *connection)
{
	struct unread *unread = &connection->unread;
	const struct source *source =
		unread->lingering.fd.number >= 0 ? &unread->lingering : &connection->source;
	int socket = poller_fd(connection->object.loop, &source->fd);
	size_t gone = unread_fds_recount(&unread->fds, socket);

	budget_refund(connection->object.loop, (struct charge){ .descriptors = gone });
	if (unread->fds.count == 0)
		list_remove(&unread->node);
}

static void unread_recount_all(dgram_cap_loop *loop)
{
	list_for_each(connection, &loop->unread, struct connection, unread.node)
		unread_recount(connection);
}

/* No limit is checked: this charge replaces that of the message which was just sent. */
void unread_add(struct connection *connection, size_t count)
{
	struct unread *unread = &connection->unread;
	dgram_cap_loop *loop = connection->object.loop;

	loop->held.descriptors += count;
	unread_fds_add(&unread->fds, (uint32_t)count);
	list_include(&loop->unread, &unread->node);
	loop->recount_unread = unread_recount_all;
}

static void lingering_ready(struct source *source)
{
	struct connection *connection = container_of(source, struct connection, unread.lingering);

	unread_recount(connection);
	if (connection->unread.fds.count > 0)
		return;
	poller_remove(connection->object.loop, source);
	object_unref(&connection->object);
}

/* Also discards our input, which might hold the remote end's socket and so keep it open. */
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
	if (connection->unread.fds.count == 0 || connection->object.loop->closing)
		return false;
	dgram_cap_ref(&connection->object);
	*lingering = (struct source){ connection->source.fd, .ready = lingering_ready };
	connection->source.fd.number = -1;
	socket_shut_down(owned_fd_get(&lingering->fd));
	/* A socket that is shut down is always writable, but has an edge when its queue shrinks. */
	poller_change(connection->object.loop, lingering, EPOLLOUT | EPOLLET);
	return true;
}

void unread_clear(struct connection *connection)
{
	struct unread *unread = &connection->unread;

	budget_refund(connection->object.loop, (struct charge){ .descriptors = unread->fds.count });
	list_remove(&unread->node);
	owned_fd_close(&unread->lingering.fd);
}
