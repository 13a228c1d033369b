#include "libdgram/bus/inspect/traffic.h"

#include <stdlib.h>

#include "libdgram/conn/message.h"
#include "libdgram/conn/waiter.h"
#include "protocol/traffic_ring.h"

struct traffic {
	struct inbox_item item;
	struct traffic_ring ring;
};

static bool traffic_take_item(dgram_conn *conn, struct inbox_item *item,
                              struct dgram_message *message)
{
	struct traffic_ring *ring = &conn->traffic->ring;
	struct frame frame;

	if (!traffic_ring_take(ring, &frame))
		return false;
	if (frame.type == FRAME_MISSED)
		*message = (struct dgram_message){ .kind = DGRAM_MISSED, .count = frame.missed };
	else
		message_from_frame(message,
		                   frame.flags & FRAME_IS_REPLY ? DGRAM_SEEN_REPLY : DGRAM_SEEN,
		                   &frame);
	if (frame.flags & FRAME_DESCRIPTORS)
		message->count = 1;
	if (!traffic_ring_empty(ring))
		list_append(&conn->inbox, &item->node);
	return true;
}

int traffic_prepare(dgram_conn *conn)
{
	if (conn->traffic)
		return 0;
	conn->traffic = calloc(1, sizeof(*conn->traffic));
	if (!conn->traffic)
		return -ENOMEM;
	conn->traffic->item.take = traffic_take_item;
	list_init(&conn->traffic->item.node);
	return 0;
}

void traffic_on_frame(dgram_conn *conn, const struct frame *frame)
{
	if (!conn->traffic)
		return;
	traffic_ring_add(&conn->traffic->ring, frame);
	list_include(&conn->inbox, &conn->traffic->item.node);
	waiters_notify(conn, ANY_KEY);
}

void traffic_free(dgram_conn *conn)
{
	if (conn->traffic)
		list_remove(&conn->traffic->item.node);
	free(conn->traffic);
	conn->traffic = NULL;
}
