/*
 * One side of a rendezvous, and the moving of its data once it has a partner.
 *
 * A party stands for an operation of its peer. One whose rendezvous is at another site is paired at
 * once with a proxy, a party that stands for us at that site, and everything is relayed between the
 * two. So data always runs from a sending party, through the ring of its partner, to that one's
 * peer.
 */
#pragma once

#include "broker/core/peer.h"

#define RING_FRAMES_MOST 2048 /* the broker's window on one transfer */
#define RING_FRAMES_LEAST 16  /* when its user's quota of credit is used up */

struct rendezvous_op {
	struct table_entry entry; /* in its peer */
	struct outgoing outgoing;
	struct peer *peer;
	struct user *payer; /* for a proxy, the user whose operation it stands for */
	uint32_t serial;
	bool proxy;
	bool sends;
	struct frame meet; /* the MEET, stamped */
	enum {
		OP_WAITING,
		OP_STARTED,
		OP_ENDED
	} state;
	struct rendezvous_op *partner;

	/* Its place among the unmatched; see meeting.c. */
	struct pair *pair;
	struct match_entry {
		struct list node;
		struct match_bucket *bucket;
	} entries[2];
	struct timer timeout;

	struct frame pending_frame; /* a frame for its peer, unless the type is 0 */
	int error;                  /* once it has ended */

	/* These count frames of data. */
	uint32_t total, moved, limit;
	uint32_t filled, capacity;
	char (*ring)[DGRAM_LEN]; /* of a party that does not send */
};

/* Returns NULL if the table is full. */
struct rendezvous_op *rendezvous_op_new(struct peer *peer, struct user *payer, uint32_t serial,
                                        bool proxy);
struct rendezvous_op *rendezvous_op_find(struct peer *peer, const struct frame *frame);

/* Starts the data between two partners, once each has its `pending_frame`. */
void rendezvous_op_start(struct rendezvous_op *op, uint32_t size);

/* Ends a party that has no partner, and tells its peer. */
void rendezvous_op_end(struct rendezvous_op *op, int error);

/* Frame handlers. */
size_t rendezvous_op_on_data(struct peer *peer, const struct frame *frames,
                             size_t count); /* says how many it took */
void rendezvous_op_on_window(struct peer *peer, const struct frame *frame);
void rendezvous_op_on_end(struct peer *peer, const struct frame *frame);

/* Ends all of a peer's parties, and their partners. It is told, unless it is being freed. */
void rendezvous_ops_break(struct peer *peer, int error);
void rendezvous_ops_free(struct peer *peer);

/* Frees a party without a word to anybody. */
void rendezvous_op_free(struct rendezvous_op *op);
