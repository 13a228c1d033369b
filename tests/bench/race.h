/*
 * Starting and timing the processes of a run together.
 *
 * Each runner gets ready, waits at the line, runs, and finishes. Only what lies between the start
 * and the last finish is measured, and the coordinator sleeps through that.
 */
#pragma once

#include "tests/bench/bench.h"

/* What every message holds. The rest of it is zeros. */
struct sample {
	uint64_t number;
	uint32_t sender;
	uint32_t last;
};

/* For the coordinator: begins a run. */
void race_prepare(void);

/* Starts a process, and waits until it calls race_ready() or race_line_up(). */
void race_enter(void (*runner)(unsigned number), unsigned number);

/* Starts those at the line, waits for race_finish(), and sets the CPU time for each message. */
void race_hold(struct run *run);

/* For a runner that needs no start. */
void race_ready(void);

/* Waits for the start, and returns its time. */
uint64_t race_line_up(void);

/* One runner ends the race, and says how many messages or round trips were made. */
void race_finish(uint64_t count);

void sample_send(const struct contender *contender, struct sample sample);
struct sample sample_receive(const struct contender *contender);

/* Ends the benchmark unless a sequence number is the one that is due. */
void number_check(uint64_t number, uint64_t due);
