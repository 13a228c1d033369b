#include "broker/inspect/monitor.h"

#include <errno.h>
#include <stdlib.h>

#include "broker/inspect/watch.h"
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
	peer->bus->monitor_count--;
	peer->monitor = NULL;
	free(monitor);
}

void monitors_tap(struct bus *bus, const struct frame *frame, bool reply)
{
	struct frame seen = *frame;

	seen.type = FRAME_SEEN;
	seen.flags = (frame->flags & FRAME_DESCRIPTORS) | (reply ? FRAME_IS_REPLY : 0);
	list_for_each(monitor, &bus->monitors, struct monitor, node) {
		struct peer *peer = monitor->peer;

		if (watches_traffic(peer, 0) || watches_traffic(peer, seen.to) ||
		    watches_traffic(peer, seen.from)) {
			traffic_ring_add(&monitor->ring, &seen);
			peer_schedule(peer, &monitor->outgoing);
		}
	}
}
