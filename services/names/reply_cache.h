/*
 * What the service answered to recent changes, so that a repeat gets that answer and does nothing.
 *
 * A receipt reaches the disk in one transaction with its change. To bring the disk up to date,
 * delete `discarded` and write `added`. A user's own requests push out that user's oldest.
 */
#pragma once

#include "services/names/owners.h"

#define RECEIPTS_PER_USER 8192 /* twice as many as a user may have calls, by default */
#define RECEIPTS_TOTAL 131072

struct receipt_facts {
	uint64_t sequence; /* grows with each receipt */
	uint64_t connection, id;
	uint64_t digest; /* of the request */
	uint64_t count;
	uint8_t status;
};

struct receipt {
	struct table_entry entry;
	struct receipt_facts facts;
	struct user *user;
	struct list user_link;
	struct list change_link; /* in `added` or `discarded`, or in neither */
};

struct receipts {
	struct table table; /* oldest first */
	uint64_t last_sequence;
	struct list added, discarded;
};

void receipts_init(struct receipts *receipts);
void receipts_free(struct receipts *receipts);

struct receipt *receipts_find(const struct receipts *receipts, const struct user *user,
                              uint64_t connection, uint64_t id);

/* Adds one, in place of any with that connection and id. Returns NULL for lack of memory. */
struct receipt *receipts_put(struct receipts *receipts, struct user *user,
                             const struct receipt_facts *facts);

/* Forgets one for good. */
void receipts_discard(struct receipts *receipts, struct receipt *receipt);

/* Makes up for one receipt added: discards the oldest if the user, or the table, has too many. */
void receipts_trim(struct receipts *receipts, struct user *user);

static inline bool receipts_changed(const struct receipts *receipts)
{
	return !list_empty(&receipts->added);
}

/* Committing also trims. */
void receipts_commit(struct receipts *receipts);
void receipts_roll_back(struct receipts *receipts);
