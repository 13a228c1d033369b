#include "dgramctl/listing.h"

#include <assert.h>
#include <inttypes.h>
#include <locale.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <wchar.h>

#include "base/utf8.h"
#include "dgramctl/processes.h"
#include "dgramctl/verb.h"
#include "support/log.h"
#include "support/text.h"

#define CELL_SIZE TEXT_ESCAPED_SIZE(256) /* more than any text on the bus needs */
#define COLUMN_GAP 2
#define REAL_DIGITS 9
#define EXACT_BITS 53 /* of a double */

struct layout {
	FILE *out;
	const struct column *columns;
	size_t count;
	int widths[LISTING_COLUMNS_MAX];
	bool numeric[LISTING_COLUMNS_MAX];
};

static void duration_format(char *cell, long long milliseconds)
{
	long long seconds = milliseconds / 1000;
	long long minutes = seconds / 60;
	long long hours = minutes / 60;

	if (minutes == 0)
		snprintf(cell, CELL_SIZE, "%lld.%llds", seconds, milliseconds % 1000 / 100);
	else if (hours == 0)
		snprintf(cell, CELL_SIZE, "%lldm%02llds", minutes, seconds % 60);
	else if (hours < 24)
		snprintf(cell, CELL_SIZE, "%lldh%02lldm", hours, minutes % 60);
	else
		snprintf(cell, CELL_SIZE, "%lldd%02lldh", hours / 24, hours % 24);
}

/* Without a row, the cell is the heading. */
static void cell_format(char *cell, const json_t *row, const struct column *column)
{
	const json_t *value = json_object_get(row, column->key);
	const char *unit = strrchr(column->key, '_');

	if (!row)
		snprintf(cell, CELL_SIZE, "%s", column->heading);
	else if (json_is_string(value))
		text_escape(cell, CELL_SIZE, json_string_value(value), json_string_length(value));
	else if (json_is_integer(value) && unit && strcmp(unit, "_ms") == 0)
		duration_format(cell, json_integer_value(value));
	else if (json_is_integer(value))
		snprintf(cell, CELL_SIZE, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	else if (json_is_real(value))
		snprintf(cell, CELL_SIZE, "%.1f", json_real_value(value));
	else if (json_is_boolean(value))
		snprintf(cell, CELL_SIZE, "%s", json_is_true(value) ? "yes" : "no");
	else
		snprintf(cell, CELL_SIZE, "-");
}

static int cell_width(const char *cell)
{
	int width = 0;

	for (size_t left = strlen(cell); left > 0;) {
		struct character next = utf8_next(cell, left);
		int columns = wcwidth((wchar_t)next.code);

		width += columns < 0 ? 1 : columns;
		cell += next.size;
		left -= next.size;
	}
	return width;
}

static void layout_fit(struct layout *layout, const json_t *row)
{
	char cell[CELL_SIZE];

	for (size_t i = 0; i < layout->count; i++) {
		cell_format(cell, row, &layout->columns[i]);
		layout->widths[i] = LARGER(layout->widths[i], cell_width(cell));
		layout->numeric[i] |= layout->columns[i].right ||
		                      json_is_number(json_object_get(row, layout->columns[i].key));
	}
}

static void layout_print(const struct layout *layout, const json_t *row)
{
	char cell[CELL_SIZE];
	int owed = 0; /* spaces are written before a cell, so that no line ends in them */

	for (size_t i = 0; i < layout->count; i++) {
		cell_format(cell, row, &layout->columns[i]);

		int spare = layout->widths[i] - cell_width(cell);

		fprintf(layout->out, "%*s%s", owed + (layout->numeric[i] ? spare : 0), "", cell);
		owed = COLUMN_GAP + (layout->numeric[i] ? 0 : spare);
	}
	fputc('\n', layout->out);
}

static int no_memory(void)
{
	log_line("not enough memory for the listing");
	return EXIT_FAILURE;
}

int listing_write_table(FILE *out, json_t *rows, const struct column *columns)
{
	struct layout layout = { .out = out, .columns = columns };

	if (!rows)
		return no_memory();
	while (columns[layout.count].heading)
		layout.count++;
	assert(layout.count <= LISTING_COLUMNS_MAX);

	setlocale(LC_CTYPE, "C.UTF-8"); /* for wcwidth(): the output is UTF-8 in any locale */
	layout_fit(&layout, NULL);
	for (size_t i = 0; i < json_array_size(rows); i++)
		layout_fit(&layout, json_array_get(rows, i));
	layout_print(&layout, NULL);
	for (size_t i = 0; i < json_array_size(rows); i++)
		layout_print(&layout, json_array_get(rows, i));
	json_decref(rows);
	return EXIT_SUCCESS;
}

int listing_print_table(json_t *rows, const struct column *columns)
{
	return listing_write_table(stdout, rows, columns);
}

static void row_escape_invalid_text(json_t *row)
{
	char cell[CELL_SIZE];

	for (void *field = json_object_iter(row); field;
	     field = json_object_iter_next(row, field)) {
		json_t *value = json_object_iter_value(field);
		const char *text = json_string_value(value);
		size_t size = json_string_length(value);

		if (text && !utf8_is_valid(text, size))
			json_string_setn(value, cell, text_escape(cell, sizeof(cell), text, size));
	}
}

json_t *listing_make_valid(json_t *rows)
{
	for (size_t i = 0; i < json_array_size(rows); i++)
		row_escape_invalid_text(json_array_get(rows, i));
	return rows;
}

int listing_print_json(json_t *value)
{
	listing_make_valid(value);

	/* Plain ASCII keeps direction controls and the like away from a terminal. */
	AUTO_FREE char *text = json_dumps(value, JSON_INDENT(2) | JSON_ENSURE_ASCII);

	json_decref(value);
	if (!text)
		return no_memory();
	puts(text);
	return EXIT_SUCCESS;
}

int listing_write_json_line(FILE *out, json_t *value)
{
	AUTO_FREE char *text = json_dumps(value, JSON_COMPACT | JSON_ENSURE_ASCII |
	                                                 JSON_REAL_PRECISION(REAL_DIGITS));

	json_decref(value);
	if (!text)
		return no_memory();
	fprintf(out, "%s\n", text);
	return EXIT_SUCCESS;
}

bool listing_parse(const char *verb, const char *summary, int argc, char **argv)
{
	bool json = false;
	const struct option_spec options[] = { option_json(&json), { 0 } };

	verb_parse(&(struct usage){ .verb = verb, .summary = summary, .options = options }, argc,
	           argv);
	return json;
}

json_t *listing_row(const struct field *fields, size_t count)
{
	json_t *row = json_object();
	bool whole = true;

	for (size_t i = 0; i < count; i++)
		whole &= json_object_set_new(row, fields[i].key, fields[i].value) == 0;
	if (whole)
		return row;
	json_decref(row);
	return NULL;
}

json_t *listing_append(json_t *rows, json_t *row)
{
	if (json_array_append_new(rows, row) == 0)
		return rows;
	json_decref(rows);
	return NULL;
}

json_t *listing_number(uint64_t value)
{
	return json_integer((json_int_t)value);
}

json_t *listing_id(uint64_t value)
{
	return value >> EXACT_BITS ? json_sprintf("%" PRIu64, value) : listing_number(value);
}

const char *address_format(char text[ADDRESS_SIZE], struct dgram_address address)
{
	int size = address.site ? snprintf(text, ADDRESS_SIZE, "%" PRIu32 ":", address.site) : 0;

	snprintf(text + size, ADDRESS_SIZE - (size_t)size, "%" PRIu64, address.port);
	return text;
}

json_t *listing_text(const char *bytes, size_t size)
{
	return json_stringn_nocheck(bytes, size);
}

json_t *listing_user(uid_t uid)
{
	const struct passwd *user = getpwuid(uid);

	return user ? listing_text(user->pw_name, strlen(user->pw_name)) : json_sprintf("%u", uid);
}

json_t *listing_command(pid_t pid)
{
	struct process_info info;

	if (process_inspect(pid, &info) < 0)
		return json_null();
	return listing_text(info.name, strlen(info.name));
}
