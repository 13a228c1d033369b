/* RFC 62: the frames of a transfer, and what happens to one when the broker restarts. */
#include "libdgram/bus/rendezvous/feature.h"

#include "libdgram/bus/rendezvous/transfer.h"

static const struct handler rendezvous_frames[] = {
	{ FRAME_STARTED, transfer_on_started },
	{ FRAME_DATA, transfer_on_data },
	{ FRAME_WINDOW, transfer_on_window },
	{ FRAME_END, transfer_on_end },
	{ 0 },
};

INTERNAL const struct feature rendezvous_feature = {
	.frames = rendezvous_frames,
	.start = transfers_init,
	.restore = transfers_restore,
	.disconnect = transfers_disconnect,
	.pins_port = transfers_use_port,
	.finish = transfers_free,
};
