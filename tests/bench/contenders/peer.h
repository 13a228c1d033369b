/* What the peers have in common. Paths are relative, and so lie in the testbed's private folder. */
#pragma once

#include "tests/bench/contender.h"

/* Looks for a program in $PATH. */
bool peer_find(const char *program, char path[PATH_MAX]);

void peer_write_file(const char *path, const char *text);

/* Waits until a server accepts connections on a Unix socket. */
void peer_await(const char *path);

/* Fails unless a message that arrived has the size that is due. */
void peer_check_size(size_t size, size_t due);

/* Copies a message that arrived, and fails unless it has DGRAM_LEN bytes. */
void peer_deliver(char *data, const void *payload, size_t size);

/*
 * A window, for a bus that would drop messages, cut a client off or swell without limit, sooner
 * than make a sender wait. Its users would send acknowledgements. Here the credit goes through
 * shared memory, which costs the peer less than any of those could.
 */

/* Before the sides start: lets this many times CORK_MESSAGES be under way to each receiver. */
void window_open(unsigned batches);

/* Before each send, and after each receive. */
void window_take(enum side to);
void window_give(enum side own);
