/* Finds by its ports which standard service a datagram belongs to, and decodes the datagram. */
#pragma once

#include <dgram/conn.h>

#include "protocol/services/description.h"

struct decoding {
	const char *service; /* NULL if it belongs to none */
	bool malformed;
	struct description description; /* unless malformed */
};

void datagram_decode(struct decoding *decoding, const struct dgram_message *seen);
