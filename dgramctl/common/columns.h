/*
 * Rows of JSON as an aligned table.
 *
 * Text is escaped, null is "-", and a column of numbers aligns to the right.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

#include "util/program/text.h"

#define COLUMNS_MAX 20
#define CELL_SIZE TEXT_ESCAPED_SIZE(256) /* more than any text on the bus needs */

struct column {
	const char *heading;
	const char *key;   /* a key that ends in "_ms" is shown as a duration, such as 3m20s */
	bool ports;        /* it holds addresses, which align as numbers unless one has a name */
	const char *needs; /* if set, it is left out unless a row has this key, and not 0 or null */
};

/* How many columns of a terminal the escaped text takes. */
int columns_width(const char *text);

/* `columns` ends with an entry without a heading. Unless `headed`, only rows are written. */
void columns_write(FILE *out, const struct column *columns, const json_t *rows, bool headed);
