/*
 * The verdict on one port: its receivers' journal against what its senders were promised.
 *
 * Each sender numbers its datagrams from 0, and they must be in the journal once and in order.
 * Only two things excuse a missing one:
 * - A killed sender had not yet been promised it, and none that it sent later arrived.
 * - A receiver was killed inside a receive, at just the place where that datagram was due.
 *   One such kill excuses one datagram.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SENDERS 4
#define NUMBER_BITS 29
#define NUMBER_MASK ((UINT32_C(1) << NUMBER_BITS) - 1)

/* The entries of a journal: a datagram, or a receiver killed with one perhaps in its hands. */
#define ENTRY(sender, number) ((uint32_t)(sender) << NUMBER_BITS | (uint32_t)(number))
#define ENTRY_KILL UINT32_MAX

/* Numbers that were given out and never promised: from `first`, up to but not including `end`. */
struct doubt {
	uint32_t first, end;
};

/* All that one sender, in all its lives, sent to the port. */
struct send_log {
	uint32_t end;         /* the first number not given out */
	struct doubt *doubts; /* in rising order */
	size_t doubt_count;
};

struct audit {
	uint64_t received;
	uint64_t unpromised; /* missing, for the first excuse */
	uint64_t in_hand;    /* missing, for the second */
	uint64_t kills;      /* that could have been the second */
	char fault[160];
};

/* Adds to the audit's totals. Returns false, and describes the first fault, if there is one. */
bool audit_port(struct audit *audit, const struct send_log send_logs[SENDERS],
                const uint32_t *journal, size_t length);
