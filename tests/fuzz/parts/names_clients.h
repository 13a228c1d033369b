/* Clients that send the name service's engine what an input says, while its hooks fail at times. */
#pragma once

#include "services/names/store.h"
#include "tests/fuzz/fuzz.h"

/* Starts an empty engine with small limits. It saves to `*store` whenever that is not NULL. */
struct engine *names_clients_start(struct store **store);

/* Plays up to `count` steps, and flushes. */
void names_clients_play(struct reader *input, size_t count);

/* A digest of the names that would outlast a restart. */
uint32_t names_clients_digest(void);

/* Closes the engine, and checks that it holds on to nothing. */
void names_clients_finish(void);
