/* What a link to other sites gets from its broker. */
#include "libdgram/bus/sites/feature.h"

#include "libdgram/bus/sites/link.h"

static const struct handler sites_frames[] = { { FRAME_PIECE, pieces_on_piece }, { 0 } };

INTERNAL const struct feature sites_feature = {
	.frames = sites_frames,
	.start = pieces_init,
	.finish = pieces_free,
};
