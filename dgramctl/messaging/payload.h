/* A datagram's bytes as people type and read them: as text, or with --hex as digits. */
#pragma once

#include <dgram.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "util/program/text.h"

#define PAYLOAD_LINE_SIZE TEXT_ESCAPED_SIZE(DGRAM_LEN)

/*
 * Fills DGRAM_LEN bytes, padded with zeros. Returns 0, or logs the cause and returns -errno.
 * The log calls the text `what`, followed by `number` unless that is 0: "line 3".
 */
int payload_parse(char *data, const char *text, size_t size, bool hex, const char *what,
                  uint64_t number);

/*
 * Writes one line with its newline and no terminator, and returns its size. Text loses its padding
 * and is escaped, except for tabs. With `hex`, all DGRAM_LEN bytes are shown.
 */
size_t payload_format(char *line, const char *data, bool hex);

/* Writes payload_format()'s line to stdout, unbuffered, and returns an exit code. */
int payload_print(const char *data, bool hex);
