#include "broker/inspect/monitor.h"

#include <errno.h>
#include <stdlib.h>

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

static void monitors_tap(struct bus *bus, const struct frame *frame, bool reply)
{
	struct frame seen = *frame;

	seen.type = FRAME_SEEN;
	seen.flags = (uint8_t)((frame->flags & FRAME_DESCRIPTORS) | (reply ? FRAME_IS_REPLY : 0));
	list_for_each(monitor, &bus->monitors, struct monitor, node) {
		if (monitor_watches(monitor, 0) || monitor_watches(monitor, seen.to) ||
		    monitor_watches(monitor, seen.from)) {
			traffic_ring_add(&monitor->ring, &seen);
			peer_schedule(monitor->peer, &monitor->outgoing);
		}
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
