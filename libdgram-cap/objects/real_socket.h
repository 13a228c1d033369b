/*
 * Binding and connecting sockets, which a child does. Binding needs a working directory of its own.
 * Connecting may wait, for the socket is the caller's, who can make it block at any moment.
 */
#pragma once

#include "libdgram-cap/core/call.h"

#define CONNECT_SECONDS 5 /* that connecting to a busy socket may take */

INTERNAL int real_bind(dgram_cap *self, const struct call *call);
INTERNAL int real_connect(dgram_cap *self, const struct call *call);
