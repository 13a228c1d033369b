/* The PIECE frame, which carries part of one broker's stream to another by way of their links. */
#pragma once

#include "protocol/frame.h"

struct piece {
	uint8_t site;  /* where it goes, or where it came from */
	uint8_t flags; /* FRAME_ANSWER_ME, FRAME_AGAIN, FRAME_KNOWS_NAMES */
	uint32_t size;
	uint64_t session;
	uint64_t offset; /* of its bytes in the sender's stream */
	uint64_t taken;  /* how much of the other stream the sender has */
};

static inline struct frame piece_frame(const struct piece *piece)
{
	return (struct frame){
		.type = FRAME_PIECE,
		.flags = piece->flags,
		.to_site = piece->site,
		.serial = piece->size,
		.to = piece->offset,
		.from = piece->taken,
		.connection = piece->session,
	};
}

static inline struct piece frame_piece(const struct frame *frame)
{
	return (struct piece){
		.site = frame->to_site,
		.flags = frame->flags,
		.size = frame->serial,
		.session = frame->connection,
		.offset = frame->to,
		.taken = frame->from,
	};
}
