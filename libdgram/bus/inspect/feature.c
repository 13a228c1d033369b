/* Looking at the bus: watches, copies of the traffic, and listings. */
#include "libdgram/bus/inspect/feature.h"

#include "libdgram/bus/inspect/traffic.h"
#include "libdgram/bus/inspect/watch.h"

static const struct handler inspect_frames[] = {
	{ FRAME_NOTICE, watch_on_notice },
	{ FRAME_SEEN, traffic_on_frame },
	{ FRAME_MISSED, traffic_on_frame },
	{ 0 },
};

static const struct handler inspect_results[] = { { FRAME_WATCH, watch_on_result }, { 0 } };

static void inspect_start(dgram_conn *conn)
{
	list_init(&conn->unrestored);
}

static void inspect_finish(dgram_conn *conn)
{
	watches_free(conn);
	traffic_free(conn);
}

INTERNAL const struct feature inspect_feature = {
	.frames = inspect_frames,
	.results = inspect_results,
	.start = inspect_start,
	.restore = watches_restore,
	.finish = inspect_finish,
};
