/* The broker of a soak, as the coordinator sees it: starting, ending and reading its counters. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct broker {
	pid_t pid;   /* 0 while there is none */
	bool outage; /* it was killed, and some worker may not have reconnected since */
	unsigned restarts, kills;
	uint64_t backlog_least, backlog_total; /* queued at PORT_BACKLOG at the kills */

	/* These two are for the present broker alone. */
	unsigned calls_cut;     /* that kills, and the last broker's end, may have ended */
	uint64_t doubt_allowed; /* how much it may count as lost.crash */

	uint64_t doubt_counted; /* as lost.crash, by all the brokers that have ended */
	uint32_t value;         /* what the retained value should be */
	unsigned values_lost;   /* how often it was not */
};

extern struct broker broker;

/* Starts the first broker, and gives it a lasting subscription and a retained value. */
void broker_set_up(void);

/* Both start a broker unless there is one. The second also waits until it listens. */
void broker_launch(void);
void broker_start(void);

void broker_restart(void);

/* Lets a backlog build up, and sends SIGKILL. */
void broker_kill(void);

/* Fails if the broker has counted more as lost than the kills explain. */
uint64_t broker_queued(void);
