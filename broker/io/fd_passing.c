#include "broker/io/fd_passing.h"

#include <linux/sockios.h>
#include <sys/ioctl.h>

#include "broker/messaging/descriptors.h"
#include "util/program/interrupter.h"
#include "util/socket.h"

/* The socket of a connection that has ended, with descriptors of ours still unread in it. */
struct leftover {
	struct list link;
	struct server *server;
	struct user *user;
	int socket;
	uint32_t unread;
	struct timer timer;
};

/* Queued descriptors may have half of the broker's, and those of one user half of that. */
static int descriptors_refusal(const struct client *client, const struct frame *frame,
                               uint32_t count)
{
	const struct server *server = client->server;
	const struct user *payer = cargo_payer(client->peer, frame);
	uint32_t half = server->descriptors_max / 2;

	if (payer->used[QUOTA_DESCRIPTORS] + count > MAX(half / 2, DGRAM_FDS_MAX))
		return -EDQUOT;
	if (server->bus.used[QUOTA_DESCRIPTORS] + count > half ||
	    server_descriptors_left(server) < count)
		return -ENOBUFS;
	return 0;
}

/* With both ends of a connection in our hands, it could outlive every process. */
static bool descriptors_lead_here(const struct server *server, const int *fds, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++) {
		struct sockaddr_un address = { 0 };
		socklen_t size = sizeof(address) - 1;

		if (getpeername(fds[i], (struct sockaddr *)&address, &size) == 0 &&
		    address.sun_family == AF_UNIX &&
		    strcmp(address.sun_path, server->listener.path) == 0)
			return true;
	}
	return false;
}

void handover_receive(struct client *client, const struct frame *frames, size_t count,
                      const int *fds, uint32_t fd_count, bool truncated)
{
	struct peer *peer = client->peer;

	if (count != 1 || !(frames->flags & FRAME_DESCRIPTORS))
		peer_fail(peer, "descriptors that were not asked for");
	else if (fd_count > DGRAM_FDS_MAX)
		peer_fail(peer, "more than " STRINGIFY(DGRAM_FDS_MAX) " descriptors");
	if (peer->fault) {
		fds_close_promptly(fds, fd_count);
		return;
	}
	if (descriptors_refusal(client, frames, fd_count) < 0)
		bus_settle_ports(peer->bus);

	int refusal = truncated ? -ENOBUFS : descriptors_refusal(client, frames, fd_count);

	cargo_input(peer, frames, fds, fd_count,
	            descriptors_lead_here(client->server, fds, fd_count) ? -EINVAL : refusal);
}

static bool socket_drained(int socket)
{
	int unread = 0;

	return ioctl(socket, SIOCOUTQ, &unread) < 0 || unread == 0;
}

void handover_settle(struct client *client)
{
	if (client->unread_descriptors == 0 || !socket_drained(client->socket))
		return;
	quota_refund(client->peer->user, QUOTA_FETCHED, client->unread_descriptors);
	client->unread_descriptors = 0;
	list_remove(&client->unread_link);
}

static bool handover_affordable(const struct client *client, uint32_t count)
{
	const struct server *server = client->server;

	return quota_left(client->peer->user, QUOTA_FETCHED) >= count &&
	       server->bus.used[QUOTA_FETCHED] + count <= server->descriptors_max;
}

int handover_send(struct peer *peer, const struct frame *frame, const int *fds, uint32_t count)
{
	struct client *client = peer->owner;
	struct server *server = client->server;
	struct frame copy = *frame;

	handover_settle(client);
	if (client->unread_descriptors + count > HANDOVER_UNREAD_MAX)
		return -EAGAIN;
	/* A client that has read its descriptors does not say so. */
	if (!handover_affordable(client, count))
		list_for_each(other, &server->unread, struct client, unread_link)
			handover_settle(other);
	if (!handover_affordable(client, count))
		return client->unread_descriptors > 0 ? -EAGAIN : -EDQUOT;
	if (socket_send_fds(client->socket, &copy, sizeof(copy), fds, count) < 0)
		return errno == EAGAIN ? -EAGAIN : -ENOBUFS;
	client->unread_descriptors += count;
	quota_charge(peer->user, QUOTA_FETCHED, count);
	list_include(&server->unread, &client->unread_link);
	return 0;
}

static void leftover_free(struct leftover *leftover)
{
	struct server *server = leftover->server;

	timer_clear(&server->bus.timers, &leftover->timer);
	quota_refund(leftover->user, QUOTA_FETCHED, leftover->unread);
	user_release(leftover->user);
	fd_close_promptly(leftover->socket);
	server->descriptors--;
	list_remove(&leftover->link);
}

static void leftover_on_timer(struct timer *timer)
{
	struct leftover *leftover = container_of(timer, struct leftover, timer);
	struct bus *bus = &leftover->server->bus;

	if (!socket_drained(leftover->socket)) {
		timer_set(&bus->timers, timer, bus->now + HANDOVER_LOOK_SECONDS * SECOND);
		return;
	}
	leftover_free(leftover);
	free(leftover);
}

void handover_close(struct client *client, struct user *user)
{
	struct leftover brief = {
		.server = client->server,
		.user = user,
		.socket = client->socket,
		.unread = client->unread_descriptors,
		.timer.ring = leftover_on_timer,
	};
	struct leftover *leftover = brief.unread > 0 ? malloc(sizeof(*leftover)) : NULL;

	list_remove(&client->unread_link);
	if (!leftover) {
		list_init(&brief.link);
		leftover_free(&brief);
		return;
	}
	*leftover = brief;
	shutdown(leftover->socket, SHUT_RDWR);
	list_append(&client->server->leftovers, &leftover->link);
	leftover_on_timer(&leftover->timer);
}

void handovers_free(struct server *server)
{
	list_for_each(leftover, &server->leftovers, struct leftover, link) {
		leftover_free(leftover);
		free(leftover);
	}
}
