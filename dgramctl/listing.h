/*
 * Listings, as aligned tables or as JSON.
 *
 * A verb builds an array of JSON objects, and both forms are printed from it, so they cannot
 * disagree. In a table text is escaped, null is "-", and a column of numbers aligns to the right.
 */
#pragma once

#include <dgram/conn.h>
#include <jansson.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

#define LISTING_COLUMNS_MAX 16
#define ADDRESS_SIZE sizeof("4294967295:18446744073709551615")

struct column {
	const char *heading;
	const char *key; /* one that ends in "_ms" is shown as a duration, such as 3m20s */
	bool right;      /* aligned so, even if it is text */
};

struct field {
	const char *key;
	json_t *value;
};

/* Reads the command line of a verb whose one option is --json, and returns whether that is on. */
bool listing_parse(const char *verb, const char *summary, int argc, char **argv);

/*
 * These take over the value, print it and return an exit code. NULL is reported as a lack of
 * memory. `columns` ends with an entry without a heading.
 */
int listing_print_table(json_t *rows, const struct column *columns);
int listing_print_json(json_t *value);
int listing_write_table(FILE *out, json_t *rows, const struct column *columns);
int listing_write_json_line(FILE *out, json_t *value); /* its text must be UTF-8 already */

/* Escapes the strings in an array of rows that are not UTF-8, and returns the array. */
json_t *listing_make_valid(json_t *rows);

/* Takes over the values and returns an object of them, or NULL if any is. */
json_t *listing_row(const struct field *fields, size_t count);

/* Takes over `row` and returns `rows`. If either is NULL, it frees both and returns NULL. */
json_t *listing_append(json_t *rows, json_t *row);

json_t *listing_number(uint64_t value);

/* A port or an id. Past 2^53, where many readers would round a number, it is a string of digits. */
json_t *listing_id(uint64_t value);

/* Writes PORT or SITE:PORT, and returns `text`. */
const char *address_format(char text[ADDRESS_SIZE], struct dgram_address address);

/* A row's string, of any bytes. If they are not UTF-8, JSON gets them as a table shows them. */
json_t *listing_text(const char *bytes, size_t size);

/* A user's name, or else the number as a string. */
json_t *listing_user(uid_t uid);

/* The name of a process's program, or null if it cannot be seen from here. */
json_t *listing_command(pid_t pid);
