/* Writing to a descriptor that other processes share, so that O_NONBLOCK must not be set on it. */
#pragma once

#include <stddef.h>

#define PROMPT_WRITE_MS 10 /* the wait if the descriptor had room, but too little */

/*
 * Writes what a pipe, socket or terminal has room for, and returns how many bytes that was. An
 * error counts as no room. Any thread may call this. It takes SIGURG for its own use.
 */
size_t prompt_write(int fd, const void *bytes, size_t size);
