/* RFC 62: the frames that match a SEND with a RECEIVE, and those that move the data. */
#include "broker/rendezvous/feature.h"

#include "broker/rendezvous/match.h"

static const struct handler from_client[] = {
	{ FRAME_MEET, 0, match_on_meet },
	{ FRAME_DATA, 0, .handle_batch = rendezvous_op_on_data },
	{ FRAME_END, 0, rendezvous_op_on_end },
	{ 0 },
};

static const struct handler from_site[] = {
	{ FRAME_MEET, 0, match_on_meet },
	{ FRAME_STARTED, FRAME_TO_PROXY, match_on_started },
	{ FRAME_REDIRECT, FRAME_TO_PROXY, match_on_redirect },
	{ FRAME_DATA, FRAME_TO_PROXY, .handle_batch = rendezvous_op_on_data },
	{ FRAME_WINDOW, FRAME_TO_PROXY, rendezvous_op_on_window },
	{ FRAME_END, FRAME_TO_PROXY, rendezvous_op_on_end },
	{ 0 },
};

const struct feature rendezvous_feature = {
	.from_client = from_client,
	.from_site = from_site,
	.cut_off = rendezvous_ops_break,
	.disconnect = rendezvous_ops_free,
};
