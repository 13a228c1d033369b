/*
 * The features that the protocol has gained since 1.0. A frame or flag that a broker does not know
 * ends the connection. So HELLO offers the extensions that the client knows, its RESULT has those
 * that the broker knows too, and neither side uses any other. A 1.0 program offers, and answers,
 * none.
 */
#pragma once

#include "protocol/frame.h"

/* The broker tells its site, and counts rendezvous operations for each partner's site apart. */
#define EXTENSION_PAIR_SITES (1U << 2)

#define WIRE_EXTENSIONS EXTENSION_PAIR_SITES /* all that this version knows */

/* The extensions that a client must have agreed on before it sends this frame. */
static inline uint32_t frame_extensions(const struct frame *frame)
{
	(void)frame;
	return 0;
}
