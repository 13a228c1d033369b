/* The processes of a soak, as their coordinator sees them: starting, ending and keeping count. */
#pragma once

#include <sys/types.h>

#include "tests/soak/workers.h"

/* Half of all kills are made where they can excuse nothing, so that no steady loss can hide. */
enum death {
	DEATH_ANYWHERE,
	DEATH_BETWEEN_DATAGRAMS,
	DEATH_COUNT,
};

struct pool {
	pid_t broker, senders[SENDERS], receivers[PORTS], callers[CALLERS], server;
	struct send_log send_logs[PORTS][SENDERS];
	unsigned sender_kills, receiver_kills, caller_kills, server_kills, restarts;
	unsigned calls_cut; /* that kills, and the last restart, may have ended in this broker */
};

extern struct pool pool;

/* Starts everybody, with records for so many datagrams and so many kills. */
void pool_start(uint64_t datagrams, uint64_t kills, size_t message_max);

void sender_start(unsigned number);
void sender_kill(unsigned number, enum death death);
void receiver_start(unsigned number);
void receiver_kill(unsigned number, enum death death);
void caller_start(unsigned number);
void caller_kill(unsigned number, enum death death);
void server_start(void);
void server_kill(enum death death);
void broker_restart(void);

/* Fails if the broker has counted more as lost than the calls that were cut short explain. */
uint64_t broker_queued(void);
