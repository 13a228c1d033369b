/*
 * Other people's bytes, made fit for one line of a terminal or log.
 *
 * Each byte of a control character, line separator, direction control or invalid sequence is
 * written \xNN. So is a backslash that would itself read as the start of a \xNN, which makes the
 * escaping reversible while paths, patterns and JSON pass unchanged.
 */
#pragma once

#include <stddef.h>

/* Room for any `size` bytes once escaped, with the terminator. */
#define TEXT_ESCAPED_SIZE(size) (4 * (size) + 1)
#define TEXT_HEX_SIZE(size) (2 * (size) + 1)

/* Writes as many whole characters as fit, and a terminator; `room` >= 1. Returns the length. */
size_t text_escape(char *escaped, size_t room, const void *bytes, size_t size);

/* Writes a string of two digits a byte, in TEXT_HEX_SIZE(size). Returns its length. */
size_t text_hex(char *hex, const void *bytes, size_t size);

/* The size without the zeros at the end. */
size_t text_unpadded(const void *bytes, size_t size);
