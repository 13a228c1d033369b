/* Reading the manual and the source. Pages lose their bold marks, and all spacing is one blank. */
#pragma once

#include <ctype.h>
#include <regex.h>

#include "tests/paths.h"
#include "tests/rig/rig.h"

static inline const char *source(const char *path)
{
	return file_read(text_format("%s/%s", SOURCE_DIRECTORY, path));
}

static inline const char *plain(const char *text)
{
	char *result = keep(calloc(strlen(text) + 1, 1)), *end = result;

	for (; *text; text++) {
		if (!isspace((unsigned char)*text) && *text != '*' && *text != '\\')
			*end++ = *text;
		else if (isspace((unsigned char)*text) && end > result && end[-1] != ' ')
			*end++ = ' ';
	}
	return result;
}

static inline const char *page_text(const char *page)
{
	return plain(source(text_format("man/%s.scd", page)));
}

/* Returns the pattern's first group at its next match, or NULL, and moves `text` past it. */
static inline const char *next_match(const char **text, const char *pattern)
{
	const char *start = *text;
	regmatch_t match[2];
	regex_t regex;

	assert_int_equal(regcomp(&regex, pattern, REG_EXTENDED | REG_NEWLINE), 0);

	int result = regexec(&regex, start, ARRAY_SIZE(match), match, REG_NOTBOL);

	regfree(&regex);
	if (result != 0)
		return NULL;
	*text += match[0].rm_eo;
	return text_format("%.*s", (int)(match[1].rm_eo - match[1].rm_so), start + match[1].rm_so);
}

static inline const char *first_match(const char *text, const char *pattern)
{
	const char *found = next_match(&text, pattern);

	if (!found)
		FAIL("nothing matches %s", pattern);
	return found;
}

static inline bool continues_word(char character)
{
	return isalnum((unsigned char)character) || character == '_' || character == '-';
}

/* Whole words only, or 40 would be found in 4096 and --config in --config-file. */
static inline void expect_phrase(const char *page, const char *phrase)
{
	const char *text = page_text(page);

	for (const char *at = text; (at = strstr(at, phrase)); at++)
		if ((at == text || !continues_word(at[-1])) && !continues_word(at[strlen(phrase)]))
			return;
	FAIL("%s does not say \"%s\"", page, phrase);
}
