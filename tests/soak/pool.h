/* The workers of a soak, as their coordinator sees them: starting, ending and keeping count. */
#pragma once

#include <sys/types.h>

#include "tests/soak/workers.h"

struct pool {
	pid_t senders[SENDERS], receivers[PORTS], callers[CALLERS], server;
	struct send_log send_logs[PORTS][SENDERS];
	unsigned sender_kills, receiver_kills, caller_kills, server_kills;
	unsigned outage_senders, outage_receivers; /* those of them that ended in an outage */
};

extern struct pool pool;

/* Starts the broker and the workers, with records for so many blows, each of up to two senders. */
void pool_start(uint64_t blows, size_t message_max, bool mostly_plain);

/* Waits until each sender and receiver has connected since it was started. */
void pool_await(void);

/* Ends the broker's outage, if there is one: each sender and receiver has reconnected. */
void pool_reconnect(void);

void sender_start(unsigned number);
void sender_kill(unsigned number, enum death death);
void receiver_start(unsigned number);
void receiver_kill(unsigned number, enum death death);
void caller_start(unsigned number);
void caller_kill(unsigned number, enum death death);
void server_start(void);
void server_kill(enum death death);
