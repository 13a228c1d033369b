/* What each request does to the engine's tables, and who may make it. */
#pragma once

#include "services/names/engine.h"

/* Leaves any change uncommitted. Returns false if the request waits, and has no reply yet. */
bool request_perform(struct engine *engine, const struct dgram_message *message,
                     struct names_datagram *reply);

bool request_is_wait(const struct dgram_message *message);
