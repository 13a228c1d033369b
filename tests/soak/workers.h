/*
 * The senders and receivers, and the records that they keep in memory that outlives them.
 *
 * A worker may be killed between any two instructions. So it writes down what it is about to do
 * before it does it, and what it has done afterwards.
 */
#pragma once

#include "tests/soak/audit.h"

#define PORTS 3 /* numbered from 1, each with one receiver */
#define BURST_MAX 600

struct sender {
	_Atomic uint32_t begun[PORTS];    /* numbers given out */
	_Atomic uint32_t promised[PORTS]; /* those below it are in the bus, or in a doubt */
	_Atomic bool must_die;            /* it is to kill itself where nothing is in doubt */
	_Atomic unsigned lives;
};

struct receiver {
	uint32_t *journal;
	size_t capacity;
	_Atomic size_t length;
	_Atomic size_t taking; /* is `length` + 1 from before a receive until it is recorded */
	_Atomic bool must_die;
};

struct records {
	struct sender senders[SENDERS];
	struct receiver receivers[PORTS];
	_Atomic uint64_t promised; /* datagrams in all; a kill may leave some out */
	_Atomic uint64_t goal;     /* senders pause when that many have been promised */
};

extern struct records *records;

/* Senders with an odd number cork. */
void sender_run(unsigned number);
void receiver_run(unsigned number);

void journal_add(struct receiver *receiver, uint32_t entry);
