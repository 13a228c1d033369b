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

struct party {
	struct table_entry entry; /* in its peer */
	struct outgoing outgoing;
	struct peer *peer;
	struct user *payer; /* for a proxy, the user whose operation it stands for */
	uint32_t serial;
	bool proxy;
	bool sends;
	struct frame request; /* the MEET, stamped */
	enum {
		PARTY_WAITING,
		PARTY_STARTED,
		PARTY_ENDED
	} state;
	struct party *partner;

	/* Its place among the unmatched; see meeting.c. */
	struct pair *pair;
	struct seat {
		struct list link;
		struct bench *bench;
	} seats[2];
	struct timer timeout;

	struct frame news; /* a frame for its peer, unless the type is 0 */
	int error;         /* once it has ended */

	/* These count frames of data. */
	uint32_t total, moved, limit;
	uint32_t filled, capacity;
	char (*ring)[DGRAM_LEN]; /* of a party that does not send */
};

/* Returns NULL if the table is full. */
struct party *party_new(struct peer *peer, struct user *payer, uint32_t serial, bool proxy);
struct party *party_find(struct peer *peer, const struct frame *frame);

/* Starts the data between two partners, once each has its `news`. */
void party_start(struct party *party, uint32_t size);

/* Ends a party that has no partner, and tells its peer. */
void party_end(struct party *party, int error);

/* Frame handlers. */
size_t party_on_data(struct peer *peer, const struct frame *frames,
                     size_t count); /* says how many it took */
void party_on_window(struct peer *peer, const struct frame *frame);
void party_on_end(struct peer *peer, const struct frame *frame);

/* Ends all of a peer's parties, and their partners. It is told, unless it is being freed. */
void parties_break(struct peer *peer, int error);
void parties_free(struct peer *peer);

/* Frees a party without a word to anybody. */
void party_free(struct party *party);
