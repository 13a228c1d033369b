/*
 * The workers, and the records that they keep in memory that outlives them.
 *
 * A worker may be killed between any two instructions. So it writes down what it is about to do
 * before it does it, and what it has done afterwards.
 */
#pragma once

#include <dgram/conn.h>

#include "tests/soak/audit.h"

#define NUMBERED_PORTS 3
#define PORTS 5 /* the rest are named; each has one receiver */
#define CALLERS 2
#define BURST_MAX 600
#define IDLE_MS 1 /* how often a worker with nothing to do looks at the records */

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

struct caller {
	_Atomic uint32_t begun;  /* numbers given out */
	_Atomic uint32_t served; /* the server has had its last request below this */
	_Atomic bool must_die;
};

struct records {
	size_t message_max;
	struct sender senders[SENDERS];
	struct receiver receivers[PORTS];
	_Atomic uint64_t promised; /* datagrams in all; a kill may leave some out */
	_Atomic uint64_t goal;     /* senders pause when that many have been promised */

	struct caller callers[CALLERS];
	_Atomic bool server_must_die;
	_Atomic uint64_t answered, calls_broken, calls_reset; /* with 0, EPIPE and ECONNRESET */
};

extern struct records *records;
extern const char *const port_names[PORTS]; /* as the configuration has them */

/* Senders with an odd number cork. */
void sender_run(unsigned number);
void receiver_run(unsigned number);
void caller_run(unsigned number);
void server_run(unsigned unused);

/* False if nothing came within IDLE_MS. */
bool worker_receive(dgram_conn *conn, uint64_t port, struct dgram_message *message);

void journal_add(struct receiver *receiver, uint32_t entry);
