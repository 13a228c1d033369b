/* From a datagram to the lock table and back. Like the table, this does no I/O. */
#pragma once

#include "services/locks/locks.h"

/* Takes any bytes. A request that is refused changes nothing. */
void request_handle(struct locks *locks, const struct dgram_message *message);
