/*
 * Binding and connecting sockets. Both run in a child process: bind() needs its own working
 * directory, and connect() may block, since the caller can clear O_NONBLOCK at any moment.
 */
#pragma once

#include "libdgram-cap/core/call.h"

#define CONNECT_SECONDS 5 /* the longest wait for a busy socket */

INTERNAL int real_bind(dgram_cap *self, const struct call *call);
INTERNAL int real_connect(dgram_cap *self, const struct call *call);
