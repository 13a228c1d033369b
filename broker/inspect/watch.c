#include "broker/inspect/watch.h"

#include <errno.h>

#include "broker/inspect/monitor.h"
#include "broker/messaging/port_name.h"

struct watch {
	struct table_entry entry; /* in its peer */
	struct outgoing outgoing;
	struct list subject_node; /* in the port or the peer that it watches */
	struct peer *peer;
	uint32_t serial;
	bool traffic;
	bool in_doubt; /* the connection has ended, but its owner may be alive */
	uint64_t connection;
	struct port *port;
	uint64_t changes_told;
};

static void watch_free(struct watch *watch)
{
	list_remove(&watch->outgoing.node);
	list_remove(&watch->subject_node);
	table_remove(&watch->peer->watches, &watch->entry);
	port_release(watch->port);
	if (watch->traffic)
		monitor_release(watch->peer);
	quota_free(watch->peer->account, QUOTA_WATCHES, watch);
}

static size_t watch_write(struct outgoing *outgoing, struct frame *frames, size_t room)
{
	struct watch *watch = container_of(outgoing, struct watch, outgoing);
	const struct port *port = watch->port;

	(void)room;
	frames[0] = (struct frame){ .type = FRAME_NOTICE, .serial = watch->serial };
	if (!port) {
		frames[0].connection = watch->connection;
		frames[0].notice =
			(struct frame_notice){ .changes = 1, .in_doubt = watch->in_doubt };
		watch_free(watch);
		return 1;
	}
	frames[0].to = watch->entry.key.words[0]; /* which may be an alias */
	frames[0].notice.changes = port->changes - watch->changes_told;
	frame_set_stamp(&frames[0], &port->holder_stamp);
	watch->changes_told = port->changes;
	return frames[0].notice.changes > 0;
}

/* The frame names the holder that the watcher knows of. If that is stale, it gets a notice. */
static int watch_start_on_port(struct watch *watch, const struct frame *frame)
{
	int result = port_name_get(&watch->port, watch->peer, frame->to_site, frame->to);

	if (result < 0)
		return result;

	struct port *port = watch->port;
	uint64_t holder = port->holder ? port->holder_stamp.connection : 0;

	watch->changes_told = port->changes;
	if (holder != frame->connection) {
		watch->changes_told -= (holder ? 1U : 0U) + (frame->connection ? 1U : 0U);
		peer_schedule(watch->peer, &watch->outgoing);
	}
	list_append(&port->watches, &watch->subject_node);
	return 0;
}

static int watch_start(struct watch *watch, const struct frame *frame)
{
	if (frame->flags & FRAME_TRAFFIC) {
		bool valid = frame->to == 0 || port_valid(frame->to) || port_is_topic(frame->to);
		int result = valid ? monitor_get(watch->peer) : -EINVAL;

		watch->traffic = result == 0;
		return result;
	}
	if (frame->to != 0)
		return watch_start_on_port(watch, frame);

	struct bus *bus = watch->peer->bus;
	struct peer *subject = peer_find(bus, frame->connection);

	watch->connection = frame->connection;
	if (subject) {
		list_append(&subject->watchers, &watch->subject_node);
		return 0;
	}
	watch->in_doubt =
		bus->hooks->is_in_doubt && bus->hooks->is_in_doubt(bus, frame->connection);
	peer_schedule(watch->peer, &watch->outgoing);
	return 0;
}

static int watch_new(struct peer *peer, const struct frame *frame)
{
	int result;
	struct watch *watch = quota_allocate(peer->account, QUOTA_WATCHES, sizeof(*watch), &result);

	if (!watch)
		return result;
	if (table_add(&peer->watches, &watch->entry, frame_watch_key(frame)) < 0) {
		quota_free(peer->account, QUOTA_WATCHES, watch);
		return -ENOMEM;
	}
	watch->peer = peer;
	watch->serial = frame->serial;
	outgoing_init(&watch->outgoing, watch_write);
	list_init(&watch->subject_node);
	result = watch_start(watch, frame);
	if (result < 0)
		watch_free(watch);
	return result;
}

void watch_on_unwatch(struct peer *peer, const struct frame *frame)
{
	struct watch *watch = table_find(&peer->watches, struct watch, frame_watch_key(frame));

	if (watch)
		watch_free(watch);
}

void watch_on_watch(struct peer *peer, const struct frame *frame)
{
	watch_on_unwatch(peer, frame);

	struct frame answer = result_frame(frame, watch_new(peer, frame), 0);

	answer.flags = frame->flags;
	peer_send_frame(peer, &answer);
}

void watches_announce(struct port *port)
{
	if (port->changes_announced == port->changes)
		return;
	port->changes_announced = port->changes;
	list_for_each(watch, &port->watches, struct watch, subject_node)
		peer_schedule(watch->peer, &watch->outgoing);
}

void watches_disconnect(struct peer *peer)
{
	struct watch *watcher;

	table_for_each(watch, &peer->watches, struct watch) {
		peer->bus->end_unreported |= watch->connection != 0;
		watch_free(watch);
	}
	while ((watcher = list_shift(&peer->watchers, struct watch, subject_node))) {
		watcher->in_doubt = peer->in_doubt;
		peer_schedule(watcher->peer, &watcher->outgoing);
	}
}
