/*
 * The stream of frames between this broker and one other, cut into pieces for a link to carry.
 *
 * The link is reliable while it lives, but it may be killed with pieces in its hands. So pieces say
 * where in the stream they belong, and what is sent is kept until the other broker has acknowledged
 * it. A session is the life of one such stream. Of two, the one with the later number wins.
 */
#pragma once

#include "protocol/piece.h"

#define RECORD_SIZE 144     /* a frame as it crosses: little-endian, whatever the machine */
#define STREAM_RECORDS 4096 /* unacknowledged */
#define STREAM_SIZE (STREAM_RECORDS * RECORD_SIZE)

struct stream {
	uint64_t session;
	bool agreed; /* the other broker has named this session too */

	/* Going out, as offsets: acknowledged <= written <= made. */
	uint8_t *ring;
	uint64_t acknowledged, written, made;

	/* Coming in. */
	uint64_t taken, taken_acknowledged;
	uint8_t partial[RECORD_SIZE];
	bool in_gap;

	bool ack_due; /* a piece must go out, if only an empty one */
	uint8_t ack_flags;
};

/* Returns 0 or -ENOMEM. */
int stream_init(struct stream *stream);
void stream_finish(struct stream *stream);

/* Starts a new session. What was not acknowledged must have been released. */
void stream_restart(struct stream *stream, uint64_t session);

/* How many frames it has room for, and adding one. */
size_t stream_room(const struct stream *stream);
void stream_add(struct stream *stream, const struct frame *frame);

/* Makes the next piece, or returns false. */
bool stream_next_piece(struct stream *stream, struct frame *piece);

/* Has an empty piece go out. With FRAME_ANSWER_ME, the other broker says where it is. */
void stream_send_ack(struct stream *stream, uint8_t flags);

/* Forgets the frames before an offset, and returns how many of them were datagrams. */
uint32_t stream_release(struct stream *stream, uint64_t offset);

/* Takes in a piece of this session, and says whether it completed a frame. */
bool stream_take_piece(struct stream *stream, const struct frame *piece, struct frame *frame);
