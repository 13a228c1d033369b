#include "broker/core/queue.h"

#include "broker/messaging/binding.h"
#include "broker/messaging/call.h"
#include "broker/sites/route.h"

#define EXPIRY_STEP (10 * MILLISECOND) /* a stream that expires does so in batches */

static bool datagram_is_for(const struct datagram *datagram, const struct peer *peer)
{
	return datagram->frame.serial || !datagram->reader ||
	       datagram->reader == peer->stamp.connection;
}

static struct datagram *queue_last_pushed(const struct queue *queue)
{
	return container_of(queue->pushed.previous, struct datagram, link);
}

/* Makes the first run that waits the rest to push, or else loses a datagram of it. */
static void queue_begin_run(struct port *port)
{
	struct queue *queue = &port->queue;
	struct datagram *run = list_first(&queue->waiting, struct datagram, link);
	const struct peer *holder = port->binding->peer;

	if (!datagram_is_for(run, holder)) {
		datagram_end(run, LOST_ORPHANED);
		return;
	}
	if (run->frame.flags & FRAME_DESCRIPTORS && !port->binding->accepts_descriptors) {
		datagram_end(run, LOST_REFUSED);
		return;
	}
	list_remove(&run->link);
	list_append(&queue->pushed, &run->link);
	run->number = queue->next;
	queue->rest = datagram_count(run);
	if (datagram_call(run)) {
		slot_offer(queue->slot, run->number);
		call_request_pushed(run->call, holder);
	}
}

size_t queue_push(struct port *port, struct frame *frames, size_t room)
{
	struct queue *queue = &port->queue;
	size_t count = 0;

	while (count < room && queue_can_push(queue)) {
		if (queue->rest == 0) {
			queue_begin_run(port);
			continue;
		}
		datagram_read(queue_last_pushed(queue), --queue->rest, &frames[count++]);
		queue->next++;
	}
	return count;
}

/* The cursor is the client's word, so it counts only as far as it could be true. */
static uint32_t queue_progress(const struct queue *queue, uint32_t cursor)
{
	return count_before(cursor, queue->settled)
	               ? 0
	               : MIN(cursor - queue->settled, queue_unsettled(queue));
}

static void queue_settle_at(struct queue *queue, uint32_t cursor)
{
	struct datagram *run;

	queue->settled += queue_progress(queue, cursor);
	while ((run = list_first(&queue->pushed, struct datagram, link)) &&
	       count_before(run->number, queue->settled)) {
		uint32_t received = MIN(queue->settled - run->number, datagram_count(run));

		run->number += received;
		datagrams_end(run, received, FATE_RECEIVED);
	}
}

void queue_settle(struct port *port)
{
	struct queue *queue = &port->queue;

	if (queue_unsettled(queue) > 0)
		queue_settle_at(queue, queue->slot->cursor);
}

struct datagram *queue_find_pushed(struct port *port, uint32_t number)
{
	queue_settle(port);

	/* A holder fetches only for the datagram that it has reached. */
	struct datagram *first = list_first(&port->queue.pushed, struct datagram, link);

	return first && first->number == number ? first : NULL;
}

bool queue_set_alarm(struct port *port)
{
	struct queue *queue = &port->queue;

	if (!queue->slot)
		return true;

	/* How many the holder can receive with no further word from us. */
	uint32_t waiting = queue_has_unpushed(queue) ? queue->length : 0;
	uint32_t ahead = MIN(MAX(queue_unsettled(queue), waiting), WIRE_WINDOW);
	bool pressed = (waiting > 0 && waiting + queue_unsettled(queue) > WIRE_WINDOW) ||
	               !list_empty(&port->wanting);

	if (ahead == 0 || (!pressed && !port->swept))
		return true;

	/* Half way keeps a stream flowing. After a pause, the very next step is news. */
	uint32_t step = port->swept ? 1 : (ahead + 1) / 2;

	queue->slot->alarm = queue->settled + step;
	return queue_progress(queue, queue->slot->cursor) < step;
}

/* Takes back all that was pushed, by moving the cursor past it. */
static void queue_recall(struct port *port)
{
	struct queue *queue = &port->queue;

	if (queue_unsettled(queue) > 0)
		queue_settle_at(queue, atomic_exchange(&queue->slot->cursor, queue->next));
	queue->settled = queue->next;
	queue->rest = 0;
	while (!list_empty(&queue->pushed)) {
		struct datagram *datagram = queue_last_pushed(queue);

		list_remove(&datagram->link);
		list_append(queue->waiting.next, &datagram->link);
		datagram->arrived = 0;
		if (datagram_call(datagram))
			call_request_pushed(datagram->call, NULL);
	}
}

void queue_attach(struct port *port, struct slot *slot)
{
	port->queue.slot = slot;
	port->queue.settled = port->queue.next = 0;
}

void queue_detach(struct port *port)
{
	queue_recall(port);
	port->queue.slot = NULL;
}

void queue_drop_replies(struct port *port, uint64_t reader)
{
	list_for_each(datagram, &port->queue.waiting, struct datagram, link)
		if (!datagram->frame.serial && datagram->reader == reader)
			datagram_end(datagram, LOST_ORPHANED);
}

void queue_withdraw(struct datagram *request, bool pushed)
{
	struct port *port = request->share->port;
	/* A holder that shares no page cannot be stopped from receiving what it was sent. */
	bool received = pushed && (!port->binding->peer->page ||
	                           count_before(request->number, port->queue.slot->cursor) ||
	                           !slot_claim(port->queue.slot, request->number));

	datagram_end(request, received ? FATE_RECEIVED : LOST_WITHDRAWN);
}

uint32_t queue_discard(struct port *port, enum fate fate)
{
	struct datagram *datagram;
	uint32_t count = 0;

	queue_recall(port);
	for (; (datagram = list_first(&port->queue.waiting, struct datagram, link)); count++)
		datagram_end(datagram, fate);
	return count;
}

void queue_expire(struct port *port)
{
	struct bus *bus = port->bus;
	struct datagram *oldest;
	bool served = port->binding || (port->route && route_reachable(port->route));

	while (!served && (oldest = list_first(&port->queue.waiting, struct datagram, link))) {
		uint64_t due = MAX(oldest->arrived, port->freed_at) + port->rule.wait;

		if (due > bus->now) {
			timer_set(&bus->timers, &port->queue.expiry,
			          MAX(due, bus->now + EXPIRY_STEP));
			return;
		}
		datagram_end(oldest, LOST_EXPIRED);
	}
	timer_clear(&bus->timers, &port->queue.expiry);
}

static void queue_on_expiry(struct timer *timer)
{
	port_stir(container_of(timer, struct port, queue.expiry));
}

void queue_init(struct queue *queue)
{
	list_init(&queue->pushed);
	list_init(&queue->waiting);
	queue->expiry.ring = queue_on_expiry;
}
