/* Which standard service a datagram belongs to, going by its ports, and what it says there. */
#pragma once

#include <dgram/conn.h>

#include "protocol/services/description.h"

struct decoding {
	const char *service; /* NULL if it belongs to none */
	bool malformed;
	struct description description; /* unless malformed */
};

void datagram_decode(struct decoding *decoding, const struct dgram_message *seen);
