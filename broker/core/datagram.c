#include "broker/core/datagram.h"

#include <stdlib.h>

#include "broker/inspect/monitor.h"
#include "broker/messaging/binding.h"
#include "broker/messaging/call.h"
#include "broker/messaging/descriptors.h"
#include "broker/sites/route.h"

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

void datagrams_end(struct datagram *run, uint32_t count, enum fate fate)
{
	struct share *share = run->share;
	struct bus *bus = share->port->bus;
	struct call *call = datagram_call(run);

	if (frame_invites_stray_reply(&run->frame)) {
		struct port *source = port_find(bus, frame_local_source(&run->frame));

		source->reply_expected |= !fate_is_loss(fate);
		port_release(source);
	}
	if (run->frame.flags & FRAME_DESCRIPTORS)
		cargo_free(bus, run);
	if (count < datagram_count(run)) {
		run->older -= (uint8_t)count;
	} else {
		list_remove(&run->link);
		free(run);
	}
	share_count_ended(share, count, fate);
	if (call)
		call_request_ended(call, fate);
}

static void datagram_fill(struct datagram *datagram, const struct port *port,
                          const struct frame *frame, const struct peer *sender)
{
	bool request = frame->type == FRAME_CALL;

	datagram->reader = 0;
	datagram->arrived = port->bus->now;
	datagram->frame = *frame;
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

/* Makes one entry of these frames, which must be plain if there are several. */
static struct datagram *run_append(struct share *share, const struct frame *frames, uint32_t count,
                                   struct peer *sender)
{
	struct port *port = share->port;
	struct bus *bus = port->bus;
	const struct frame *newest = &frames[count - 1];
	struct datagram *run = malloc(sizeof(*run) + (count - 1) * sizeof(*run->payloads));
	struct port *source;

	if (run)
		datagram_fill(run, port, newest, sender);
	if (!run || (frame_invites_stray_reply(&run->frame) &&
	             port_get(&source, share->user, 0, frame_local_source(&run->frame)) < 0)) {
		free(run);
		while (count-- > 0)
			counters_lose(&bus->counters, LOST_NO_ROOM);
		return NULL;
	}
	for (uint32_t newer = 1; newer < count; newer++)
		memcpy(run->payloads[newer - 1], (newest - newer)->data, DGRAM_LEN);
	run->older = (uint8_t)(count - 1);
	run->share = share;
	if (sender)
		sender->sent += count;
	if (newest->flags & FRAME_DESCRIPTORS)
		cargo_load(sender, run);
	list_append(&port->queue.waiting, &run->link);
	share_count_accepted(share, count);
	if (!list_empty(&bus->monitors))
		monitors_show(bus, &run->frame, newest->type == FRAME_REPLY);
	return run;
}

struct datagram *queue_append(struct share *share, const struct frame *frame, struct peer *sender)
{
	return run_append(share, frame, 1, sender);
}

void queue_append_run(struct share *share, const struct frame *frames, size_t count,
                      struct peer *sender)
{
	/* Unlike frame_is_plain(), this ignores the serial, which a queued SEND loses. */
	bool plain = !sender->site && frames->flags == 0 && !port_in_reply_range(frames->from);
	size_t most = plain && list_empty(&sender->bus->monitors) ? RUN_MAX : 1;

	for (size_t done = 0; done < count; done += most)
		run_append(share, &frames[done], (uint32_t)MIN(count - done, most), sender);
}
