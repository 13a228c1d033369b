/* The manual gives each limit and default as the code has it. Each subject has a table of them. */
#pragma once

#include "tests/system/project/manual.h"

enum unit {
	AS_WRITTEN,
	IN_SECONDS = 1000, /* of a value in milliseconds */
	IN_KIB = 1024,
	IN_MIB = 1024 * 1024,
};

/* The page has the phrase, with the value that the file #defines for the name in place of the %. */
struct limit {
	const char *file, *name, *page, *phrase;
	enum unit unit;
};

/* One that is given in another unit may be defined as a product. */
static inline const char *limit_value(const struct limit *limit)
{
	const char *pattern = text_format("^#define %s[\\\\[:space:]]+(.*)", limit->name);
	const char *definition = first_match(source(limit->file), pattern);
	double product = 1;

	if (limit->unit == AS_WRITTEN)
		return first_match(definition, "([^\"[:space:]]+)");
	definition = first_match(definition, "([^/]+)");
	for (const char *factor; (factor = next_match(&definition, "([0-9]+)"));)
		product *= strtod(factor, NULL);
	return text_format("%g", product / (double)limit->unit);
}

static inline void expect_limits(const struct limit *limits, size_t count)
{
	for (const struct limit *limit = limits; limit < limits + count; limit++) {
		int before = (int)strcspn(limit->phrase, "%");

		assert_int_equal(limit->phrase[before], '%');
		expect_phrase(limit->page,
		              text_format("%.*s%s%s", before, limit->phrase, limit_value(limit),
		                          limit->phrase + before + 1));
	}
}
