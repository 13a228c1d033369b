/* Decodes a request, runs it on the lock table and replies. Like the table, this does no I/O. */
#pragma once

#include "services/locks/locks.h"

/* Accepts any bytes. A request that is refused changes nothing. */
void request_handle(struct locks *locks, const struct dgram_message *message);
