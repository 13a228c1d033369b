/* Random numbers that repeat from run to run. Set $DGRAM_TEST_SEED to get others. */
#pragma once

#include <stdint.h>

/* Each thread draws from its own sequence. This picks one of many for the same seed. */
void random_choose_sequence(uint64_t sequence);

uint64_t random_next(void);

/* From 0 to limit - 1. */
unsigned random_below(unsigned limit);
