#include "broker/core/datagram.h"

#include <stdlib.h>

#include "broker/core/call.h"
#include "broker/core/cargo.h"
#include "broker/core/holding.h"
#include "broker/core/monitor.h"
#include "broker/core/route.h"

#define SPARES_MAX 8192 /* freed datagrams kept for the next ones */

static_assert(sizeof(struct datagram) <= 184, "a queued datagram takes 192 bytes of the heap");

/* Has at least `count` spares ready, or as many as memory allows, and says how many of them. */
static uint32_t spares_provide(struct bus *bus, uint32_t count)
{
	struct datagram *spare;

	for (; bus->spare_count < count && (spare = malloc(sizeof(*spare))); bus->spare_count++)
		list_append(&bus->spare_datagrams, &spare->link);
	return SMALLER(count, bus->spare_count);
}

static struct datagram *datagram_allocate(struct bus *bus)
{
	uint32_t ready = spares_provide(bus, 1);

	bus->spare_count -= ready;
	return list_shift(&bus->spare_datagrams, struct datagram, link);
}

/* A run goes to the front and keeps its order, which suits the cache and the prefetcher. */
static void datagrams_recycle(struct bus *bus, struct datagram *first, struct datagram *last,
                              uint32_t count)
{
	list_move(bus->spare_datagrams.next, &first->link, &last->link);
	bus->spare_count += count;
	while (bus->spare_count > SPARES_MAX)
		free(datagram_allocate(bus));
}

void datagrams_free_spares(struct bus *bus)
{
	while (bus->spare_count > 0)
		free(datagram_allocate(bus));
}

/* A reply to this would pass for the answer to a call, if its source became a reply port. */
static bool frame_invites_stray_reply(const struct frame *frame)
{
	return frame->serial == 0 && port_in_reply_range(frame_local_source(frame));
}

static void share_count_accepted(struct share *share, uint32_t count)
{
	struct port *port = share->port;

	share->references += count;
	share->queued += count;
	port->queue.length += count;
	port->accepted += count;
	port->bus->counters.accepted += count;
	quota_charge(share->user, QUOTA_DATAGRAMS, count);
	port_stir(port);
}

static void share_count_ended(struct share *share, uint32_t count, enum fate fate)
{
	struct port *port = share->port;

	if (fate == FATE_UNDER_WAY)
		port->bus->under_way += count;
	else
		port->bus->counters.fates[fate] += count;
	if (fate == FATE_RECEIVED)
		port->binding->peer->received += count;
	if (fate_is_loss(fate))
		port->lost += count;
	else
		port->received += count;
	port->queue.length -= count;
	port_stir(port);
	quota_refund(share->user, QUOTA_DATAGRAMS, count);
	share->queued -= count;
	share->references -= count - 1;
	share_release(share);
}

void datagram_end(struct datagram *datagram, enum fate fate)
{
	struct share *share = datagram->share;
	struct bus *bus = share->port->bus;
	struct call *call = datagram_call(datagram);

	if (frame_invites_stray_reply(&datagram->frame)) {
		struct port *source = port_find(bus, frame_local_source(&datagram->frame));

		source->reply_expected |= !fate_is_loss(fate);
		port_release(source);
	}
	if (datagram->frame.flags & FRAME_DESCRIPTORS)
		cargo_free(bus, datagram);
	datagrams_recycle(bus, datagram, datagram, 1);
	share_count_ended(share, 1, fate);
	if (call)
		call_request_ended(call, fate);
}

void datagrams_receive(struct datagram *datagram, uint32_t cursor)
{
	struct share *share = datagram->share;
	struct port *port = share->port;
	struct datagram *last = datagram, *next;
	uint32_t count = 1;

	if (!frame_is_plain(&datagram->frame)) {
		datagram_end(datagram, FATE_RECEIVED);
		return;
	}
	while ((next = list_next(&port->queue.pushed, last, link)) && next->share == share &&
	       count_before(next->number, cursor) && frame_is_plain(&next->frame)) {
		last = next;
		count++;
	}
	datagrams_recycle(port->bus, datagram, last, count);
	share_count_ended(share, count, FATE_RECEIVED);
}

static void datagram_fill(struct datagram *datagram, const struct port *port,
                          const struct frame *frame, const struct peer *sender)
{
	bool request = frame->type == FRAME_CALL;

	datagram->reader = 0;
	datagram->arrived = port->bus->now;
	datagram->frame = *frame;
	datagram->frame.type = FRAME_DATAGRAM;
	datagram->frame.flags &= FRAME_DESCRIPTORS;
	datagram->frame.to_site = port_site(port);
	datagram->frame.serial = request ? frame->serial : 0;
	if (!sender)
		return;
	peer_stamp_frame(sender, &datagram->frame);
	if (sender->site && request) {
		datagram->frame.via = frame->via;
	} else if (sender->site) {
		datagram->frame.via = frame->from ? route_alias(sender->site, frame->from) : 0;
		datagram->reader = frame->reader;
	}
}

struct datagram *queue_append(struct share *share, const struct frame *frame, struct peer *sender)
{
	struct port *port = share->port;
	struct bus *bus = port->bus;
	struct datagram *datagram = datagram_allocate(bus);
	struct port *source;

	if (datagram)
		datagram_fill(datagram, port, frame, sender);
	if (!datagram ||
	    (frame_invites_stray_reply(&datagram->frame) &&
	     port_get(&source, share->user, 0, frame_local_source(&datagram->frame)) < 0)) {
		free(datagram);
		counters_lose(&bus->counters, LOST_NO_ROOM);
		return NULL;
	}
	datagram->share = share;
	if (sender)
		sender->sent++;
	if (frame->flags & FRAME_DESCRIPTORS)
		cargo_load(sender, datagram);
	list_append(&port->queue.waiting, &datagram->link);
	share_count_accepted(share, 1);
	if (!list_empty(&bus->monitors))
		monitors_show(bus, &datagram->frame, frame->type == FRAME_REPLY);
	return datagram;
}

/* Copies a plain datagram with the payloads of these frames, and says how many it could. */
static uint32_t datagram_repeat(const struct datagram *model, const struct frame *frames,
                                uint32_t count)
{
	struct port *port = model->share->port;
	struct list *spares = &port->bus->spare_datagrams, *last = spares;
	uint32_t made = spares_provide(port->bus, count);

	if (made == 0)
		return 0;
	for (uint32_t i = 0; i < made; i++) {
		struct datagram *copy = container_of(last->next, struct datagram, link);

		last = &copy->link;
		copy->share = model->share;
		copy->reader = model->reader;
		copy->arrived = model->arrived;
		memcpy(&copy->frame, &model->frame, offsetof(struct frame, data));
		memcpy(copy->frame.data, frames[i].data, DGRAM_LEN);
	}
	list_move(&port->queue.waiting, spares->next, last);
	port->bus->spare_count -= made;
	share_count_accepted(model->share, made);
	return made;
}

void queue_append_run(struct share *share, const struct frame *frames, size_t count,
                      struct peer *sender)
{
	const struct datagram *first = queue_append(share, frames, sender);
	size_t done = 1;

	if (count > 1 && first && frame_is_plain(&first->frame) && !sender->site &&
	    list_empty(&sender->bus->monitors)) {
		done += datagram_repeat(first, frames + 1, (uint32_t)count - 1);
		sender->sent += done - 1;
	}
	for (; done < count; done++)
		queue_append(share, &frames[done], sender);
}
