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
	pid_t broker, senders[SENDERS], receivers[PORTS];
	struct send_log send_logs[PORTS][SENDERS];
	unsigned sender_kills, receiver_kills, restarts;
};

extern struct pool pool;

/* Starts everybody, with records for so many datagrams and so many kills. */
void pool_start(uint64_t datagrams, uint64_t kills);

void sender_start(unsigned number);
void sender_kill(unsigned number, enum death death);
void receiver_start(unsigned number);
void receiver_kill(unsigned number, enum death death);
void broker_restart(void);

/* Fails if the broker has counted any datagram as lost. */
uint64_t broker_queued(void);
