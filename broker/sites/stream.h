/*
 * The stream of frames between this broker and one other, cut into pieces for a link to carry.
 *
 * The link loses nothing while it runs, but pieces are lost if it is killed. So each piece says
 * where in the stream it belongs, and the sender keeps it until the other broker acknowledges it.
 * A session is the life of one such stream. Of two sessions, the one with the later number wins.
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
	uint64_t taken;              /* how much of the other stream we have */
	uint64_t taken_acknowledged; /* how much of that we have told the other broker of */
	uint8_t partial[RECORD_SIZE];
	bool in_gap; /* a piece is missing, and we have asked for it again */

	bool ack_due; /* an empty piece must go out, with `ack_flags` */
	uint8_t ack_flags;
};

/* Returns 0 or -ENOMEM. */
int stream_init(struct stream *stream);
void stream_finish(struct stream *stream);

/* Starts a new session. What was not acknowledged must have been released. */
void stream_restart(struct stream *stream, uint64_t session);

/* In frames. stream_add() needs room for one. */
size_t stream_room(const struct stream *stream);
void stream_add(struct stream *stream, const struct frame *frame);

/* Makes the next piece, or returns false. */
bool stream_next_piece(struct stream *stream, struct frame *piece);

/* Sends an empty piece, which says how much we have taken. FRAME_ANSWER_ME asks the same back. */
void stream_send_ack(struct stream *stream, uint8_t flags);

struct released {
	uint32_t sends;
	uint32_t calls; /* requests and answers */
};

/* Forgets the frames before an offset, and counts the datagrams among them. */
struct released stream_release(struct stream *stream, uint64_t offset);

/* Takes in a piece of this session, and says whether it completed a frame. */
bool stream_take_piece(struct stream *stream, const struct frame *piece, struct frame *frame);
