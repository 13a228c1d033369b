#include "services/agent-gateway/interface.h"

#include "services/agent-gateway/events.h"

void interface_init(struct interface *interface, struct gateway *gateway, const struct entry *entry)
{
	*interface = (struct interface){
		.gateway = gateway,
		.entry = entry,
		.mode = entry->datagrams ? &datagram_mode : &packet_mode,
	};
}

static void interface_dismiss(struct interface *interface, const char *reason)
{
	if (!interface->peer)
		return;
	if (reason)
		log_limited(&interface->departures, "%s has gone: %s", interface->entry->id,
		            reason);
	peer_free(interface->peer);
	interface->peer = NULL;
	if (interface->mode->depart)
		interface->mode->depart(interface->state);
}

void interface_close(struct interface *interface)
{
	interface_dismiss(interface, NULL);
	if (interface->state)
		interface->mode->close(interface->state);
	event_clear(&interface->readable);
	event_clear(&interface->wake);
	dgram_close(interface->conn);
	interface->conn = NULL;
	interface->state = NULL;
}

static bool interface_hungry(const struct interface *interface)
{
	return !interface->mode->paced || (interface->peer && peer_ready(interface->peer));
}

/* Returns 0, or the errno for which its place on the bus is lost. */
static int interface_read_bus(struct interface *interface)
{
	struct dgram_message message;

	for (int i = 0; i < INTERFACE_BURST; i++) {
		if (dgram_conn_receive(interface->conn, DGRAM_ANY, &message, 0, 0) < 0)
			return errno == EAGAIN || errno == ENOTCONN ? 0 : errno;
		if (message.kind == DGRAM_NOT_RESTORED && message.to.port == interface->entry->port)
			return message.error;
		interface->mode->handle(interface->state, &message);
	}
	return 0;
}

static void interface_on_turn(evutil_socket_t fd, short what, void *context)
{
	struct interface *interface = context;
	const struct mode *mode = interface->mode;
	int error = interface_hungry(interface) ? interface_read_bus(interface) : 0;

	(void)fd, (void)what;
	if (error) {
		log_line("%s is dropped, since its port is lost: %s", interface->entry->id,
		         dgram_strerror(error));
		interface_close(interface);
		return;
	}
	mode->advance(interface->state);

	bool holding = mode->holds_input && mode->holds_input(interface->state);
	const char *ending = interface->peer ? peer_ending(interface->peer, holding) : NULL;

	if (ending)
		interface_dismiss(interface, ending);
	if (!interface->peer && !(mode->has_work_left && mode->has_work_left(interface->state))) {
		interface_close(interface);
		return;
	}
	dgram_conn_flush(interface->conn, 0, 0);
	if (interface_hungry(interface))
		event_add(interface->readable, NULL);
	else
		event_del(interface->readable);
}

static int interface_open(struct interface *interface)
{
	struct event_base *events = interface->gateway->events;

	interface->conn = dgram_open(interface->gateway->socket, 0);
	if (!interface->conn || dgram_conn_bind(interface->conn, interface->entry->port, 0) < 0)
		return -errno;

	int fd = dgram_conn_fd(interface->conn);

	if (fd < 0)
		return -errno;
	interface->readable =
		event_new(events, fd, EV_READ | EV_PERSIST, interface_on_turn, interface);
	interface->wake = evtimer_new(events, interface_on_turn, interface);
	if (interface->readable && interface->wake)
		interface->state = interface->mode->open(interface);
	return interface->state ? 0 : -ENOMEM;
}

const char *interface_admit(struct interface *interface, struct bufferevent *stream)
{
	if (interface->peer)
		return "the id is in use";

	int result = interface->conn ? 0 : interface_open(interface);

	if (result < 0) {
		interface_close(interface);
		return dgram_strerror(-result);
	}
	interface->peer = peer_new(stream, &interface->gateway->settings, interface->wake);
	event_raise(interface->wake);
	return interface->peer ? NULL : "out of memory";
}
