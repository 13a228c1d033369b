/* Clients of the name service's desk, who ask what an input says, while its hooks fail at times. */
#pragma once

#include "services/names/store.h"
#include "tests/fuzz/fuzz.h"

/* Starts an empty desk with small limits. It saves to `*store` whenever that is not NULL. */
struct desk *askers_start(struct store **store);

/* Plays up to `count` steps, and settles. */
void askers_play(struct reader *input, size_t count);

/* A digest of the names that would outlast a restart. */
uint32_t askers_digest(void);

/* Closes the desk, and checks that it holds on to nothing. */
void askers_finish(void);
