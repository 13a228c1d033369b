#include "broker/inspect/monitor.h"

#include <errno.h>
#include <stdlib.h>

#include "broker/core/port.h"
#include "protocol/extensions.h"
#include "protocol/name.h"
#include "protocol/traffic_ring.h"

struct monitor {
	struct list node; /* in the bus */
	struct outgoing outgoing;
	struct peer *peer;
	uint32_t watches;
	struct traffic_ring ring;
};

static size_t monitor_write(struct outgoing *outgoing, struct frame *frames, size_t room)
{
	struct monitor *monitor = container_of(outgoing, struct monitor, outgoing);
	size_t count = 0;

	while (count < room && traffic_ring_take(&monitor->ring, &frames[count]))
		count++;
	if (count == room)
		peer_schedule(monitor->peer, outgoing);
	return count;
}

/* Port 0 stands for a watch on all traffic. */
static bool monitor_watches(const struct monitor *monitor, uint64_t port)
{
	return table_lookup(&monitor->peer->watches,
	                    frame_watch_key(&(struct frame){ .flags = FRAME_TRAFFIC, .to = port }));
}

/* `port` is NULL if the number is not in use. */
static bool monitor_watches_port(const struct monitor *monitor, uint64_t number,
                                 const struct port *port)
{
	return monitor_watches(monitor, number) ||
	       (port && port->rule.alias && monitor_watches(monitor, port->rule.alias));
}

static void monitor_introduce(struct monitor *monitor, const struct port *port)
{
	/* A name that does not fit must not count as a missed datagram. */
	if (port && port->name && !traffic_ring_full(&monitor->ring)) {
		struct frame name = name_frame(port->name);

		name.from = port_is_topic(port_number(port)) ? port_number(port) : 0;
		traffic_ring_add(&monitor->ring, &name);
	}
}

/* A client from before names sees a message as the datagram of its first bytes. */
static void monitor_add_datagram(struct monitor *monitor, struct frame seen)
{
	frame_keep_start(&seen);
	if (!(seen.flags & (FRAME_IS_TRANSFER | FRAME_EVENT)))
		traffic_ring_add(&monitor->ring, &seen);
}

static void monitors_tap(struct bus *bus, const struct frame *frame, uint8_t kind)
{
	const struct port *to = port_find_at(bus, frame->to_site, frame->to);
	const struct port *from = port_find_at(bus, frame->from_site, frame->from);
	struct frame seen = *frame;

	seen.type = FRAME_SEEN;
	seen.flags = (uint8_t)((frame->flags & (FRAME_DESCRIPTORS | FRAME_SIZED)) | kind);
	list_for_each(monitor, &bus->monitors, struct monitor, node) {
		if (!monitor_watches(monitor, 0) && !monitor_watches_port(monitor, seen.to, to) &&
		    !monitor_watches_port(monitor, seen.from, from))
			continue;
		if (monitor->peer->extensions & EXTENSION_NAMES) {
			monitor_introduce(monitor, to);
			monitor_introduce(monitor, from);
			traffic_ring_add(&monitor->ring, &seen);
		} else {
			monitor_add_datagram(monitor, seen);
		}
		peer_schedule(monitor->peer, &monitor->outgoing);
	}
}

int monitor_get(struct peer *peer)
{
	if (!policy_trusts(peer->bus->policy, peer->stamp.uid))
		return -EACCES;
	if (!peer->monitor) {
		if (peer->bus->monitor_count == MONITORS_MAX)
			return -ENOBUFS;
		peer->monitor = calloc(1, sizeof(*peer->monitor));
		if (!peer->monitor)
			return -ENOMEM;
		peer->monitor->peer = peer;
		outgoing_init(&peer->monitor->outgoing, monitor_write);
		list_append(&peer->bus->monitors, &peer->monitor->node);
		peer->bus->monitor_count++;
		peer->bus->tap = monitors_tap;
	}
	peer->monitor->watches++;
	return 0;
}

void monitor_release(struct peer *peer)
{
	struct monitor *monitor = peer->monitor;

	if (--monitor->watches > 0)
		return;
	list_remove(&monitor->node);
	list_remove(&monitor->outgoing.node);
	if (--peer->bus->monitor_count == 0)
		peer->bus->tap = NULL;
	peer->monitor = NULL;
	free(monitor);
}
