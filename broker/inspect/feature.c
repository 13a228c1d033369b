/* Looking at the bus: watches, copies of the traffic, and listings. */
#include "broker/inspect/feature.h"

#include "broker/inspect/listing.h"
#include "broker/inspect/watch.h"

static const struct handler from_client[] = {
	{ FRAME_WATCH, FRAME_TRAFFIC, watch_on_watch },
	{ FRAME_UNWATCH, FRAME_TRAFFIC, watch_on_unwatch },
	{ FRAME_LIST, 0, listing_on_list },
	{ 0 },
};

static void inspect_start(struct bus *bus)
{
	list_init(&bus->monitors);
}

const struct feature inspect_feature = {
	.from_client = from_client,
	.start = inspect_start,
	.process_port = watches_announce,
	.disconnect = watches_disconnect,
};
