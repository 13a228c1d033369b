/* Two other sites for the actors' bus, whose brokers keep to the stream but may say anything in it.
 */
#pragma once

#include "broker/core/bus.h"
#include "tests/fuzz/fuzz.h"

/* Attaches a link. The last site may have a broker from before names. */
void remotes_start(struct bus *bus, bool all_know_names);

/* Has a site or an actor take one step. */
void remotes_step(struct reader *input);

/* Call this before actors_finish(). */
void remotes_finish(void);
