/*
 * Values that people type. The whole text must be the value: no spaces or other bases.
 *
 * Each function returns 0, -EINVAL for text of the wrong form or -ERANGE for a value out of range,
 * and stores nothing when it fails.
 */
#pragma once

#include <dgram/conn.h>
#include <limits.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#define PARSE_SECONDS_MAX (INT_MAX / 1000)
#define UNIQUE_PORT_LEAST (UINT64_C(1) << 56) /* its top byte is a site */

int parse_unsigned(const char *text, uint64_t least, uint64_t most, uint64_t *number);
int parse_signed(const char *text, int64_t least, int64_t most, int64_t *number);

/* Bytes, or with a K, M or G after the number, so many times 1024, 1024^2 or 1024^3. */
int parse_size(const char *text, uint64_t least, uint64_t most, uint64_t *size);

/* 1 to DGRAM_PORT_MAX, or a unique port. */
int parse_port(const char *text, uint64_t *port);

/* PORT, or FIRST-LAST in rising order. Unique ports are not accepted. */
int parse_port_range(const char *text, uint64_t *first, uint64_t *last);

/* PORT, or SITE:PORT with a site from 1 to DGRAM_SITE_MAX. */
int parse_address(const char *text, struct dgram_address *address);

/* Such as 2, 0.25 or .5, up to PARSE_SECONDS_MAX. Rounds up, so that only zero becomes zero. */
int parse_seconds(const char *text, int *milliseconds);

/*
 * Two digits a byte, in either case, with blanks allowed between bytes. Returns how many bytes the
 * text spells, and writes the first `room` of them. After -EINVAL, `bytes` may be partly written.
 */
ssize_t parse_hex(const char *text, size_t length, void *bytes, size_t room);
