/*
 * A datagram as a title and named fields, for programs that show traffic to people.
 *
 * Each format has a function that fills in a description. Texts are copies of the sender's bytes,
 * so escape them before printing.
 */
#pragma once

#include <dgram.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "util/macros.h"

#define DESCRIPTION_FIELDS_MAX 16

enum description_kind {
	DESCRIPTION_NUMBER,
	DESCRIPTION_ID, /* `number` is a 64-bit identifier, too large for a JSON number */
	DESCRIPTION_TEXT,
};

struct description {
	const char *title;
	size_t count;
	struct description_field {
		const char *key;
		enum description_kind kind;
		int64_t number;
		char text[DGRAM_LEN + 1];
		size_t size; /* of the text, which may hold zeros */
	} fields[DESCRIPTION_FIELDS_MAX];
};

static inline void description_begin(struct description *description, const char *title)
{
	description->title = title;
	description->count = 0;
}

static inline void description_add(struct description *description,
                                   const struct description_field *field)
{
	if (description->count < DESCRIPTION_FIELDS_MAX)
		description->fields[description->count++] = *field;
}

static inline void describe_number(struct description *description, const char *key, int64_t number)
{
	description_add(description,
	                &(struct description_field){ key, DESCRIPTION_NUMBER, number, "", 0 });
}

static inline void describe_id(struct description *description, const char *key, uint64_t id)
{
	description_add(description,
	                &(struct description_field){ key, DESCRIPTION_ID, (int64_t)id, "", 0 });
}

static inline void describe_bytes(struct description *description, const char *key,
                                  const char *bytes, size_t size)
{
	struct description_field field = { .key = key, .kind = DESCRIPTION_TEXT };

	field.size = MIN(size, DGRAM_LEN);
	memcpy(field.text, bytes, field.size);
	description_add(description, &field);
}

static inline void describe_text(struct description *description, const char *key, const char *text)
{
	describe_bytes(description, key, text, strlen(text));
}
