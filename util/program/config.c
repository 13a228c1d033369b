#include "util/program/config.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "util/cleanup.h"
#include "util/invariant.h"
#include "util/program/log.h"
#include "util/program/parse.h"
#include "util/utf8.h"

#define BLANKS " \t"
#define SPACES " \t\v\f"
#define MESSAGE_SIZE 512

struct config {
	const char *path;
	const char *next, *end; /* the text that is left */
	unsigned line;
	bool failed;

	const struct config_section *sections, *section;
	const struct config_key *key;
	uint32_t keys_given;                /* in this section, a bit each */
	char last_key[CONFIG_LINE_MAX + 1]; /* as typed; empty before the first */
	void *context;
};

PRINTF_LIKE(3, 0)
static void config_log(const struct config *config, const char *kind, const char *format,
                       va_list arguments)
{
	char message[MESSAGE_SIZE];

	vsnprintf(message, sizeof(message), format, arguments);
	log_line("%s:%u: %s%s", config->path, config->line, kind, message);
}

int config_error(struct config *config, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	config_log(config, "", format, arguments);
	va_end(arguments);
	config->failed = true;
	return -EINVAL;
}

void config_warn(struct config *config, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	config_log(config, "warning: ", format, arguments);
	va_end(arguments);
}

static void names_append(char *names, const char *name)
{
	size_t used = strlen(names);

	snprintf(names + used, MESSAGE_SIZE - used, "%s%s", used ? ", " : "", name);
}

static bool is_blank(char byte)
{
	return byte == ' ' || byte == '\t';
}

static char *trim(char *text, const char *spaces)
{
	char *end = text + strlen(text);

	while (end > text && strchr(spaces, end[-1]))
		*--end = '\0';
	return text + strspn(text, spaces);
}

static int config_begin_section(struct config *config, char *header)
{
	char *close = strchr(header, ']');
	char known[MESSAGE_SIZE] = "";

	if (!close || close[1] != '\0')
		return config_error(config, "a section header is [name], alone on its line");
	*close = '\0';

	char *argument = trim(header + 1, BLANKS);
	const char *name = strsep(&argument, BLANKS);
	const struct config_section *section = config->sections;

	for (; section->name && strcasecmp(section->name, name) != 0; section++)
		names_append(known, section->name);
	if (!section->name)
		return config_error(config, "unknown section [%s]; the sections are: %s", name,
		                    known);
	if (!argument != !section->argument)
		return config_error(config, "this section is written [%s%s%s]", section->name,
		                    section->argument ? " " : "",
		                    section->argument ? section->argument : "");
	config->section = section;
	config->keys_given = 0;
	if (!section->begin)
		return 0;
	return section->begin(config, config->context, argument ? trim(argument, BLANKS) : NULL);
}

static int config_set(struct config *config, const char *name, const char *value)
{
	char known[MESSAGE_SIZE] = "";

	if (!config->section)
		return config_error(config, "\"%s\" comes before any [section]", name);

	const struct config_key *key = config->section->keys;

	for (; key->name && strcasecmp(key->name, name) != 0; key++)
		names_append(known, key->name);
	if (!key->name)
		return config_error(config, "unknown key \"%s\" in [%s]; its keys are: %s", name,
		                    config->section->name, known);

	invariant(key - config->section->keys < CONFIG_KEYS_MAX);

	uint32_t bit = 1U << (key - config->section->keys);

	if (config->keys_given & bit && !key->repeats)
		return config_error(config, "\"%s\" is given twice in this section", key->name);
	config->keys_given |= bit;
	config->key = key;
	return key->set(config, config->context, value);
}

/*
 * Reads "key = value" or "key: value". Release 1.0 also took a form feed or a vertical tab for a
 * space, and a line that starts with either for a further value of the last key.
 */
static int config_parse_setting(struct config *config, char *line)
{
	char *text = trim(line, SPACES);

	if (text > line && config->last_key[0] && !strchr("#;", *text))
		return config_set(config, config->last_key, text);
	for (char *next = text; *next; next++)
		if (strchr(SPACES, *next) && next[1] == ';')
			next[1] = '\0';

	const char *name = strchr("#;[", *text) ? NULL : trim(strsep(&text, "=:"), SPACES);

	if (!name || !text)
		return config_error(config, "this is neither a [section] nor key = value");
	snprintf(config->last_key, sizeof(config->last_key), "%s", name);
	return config_set(config, name, trim(text, SPACES));
}

static bool comment_starts(const char *line, const char *at, const char *end)
{
	bool wildcard = *line == '[' && at + 1 < end && at[0] == '#' && at[1] == ']' &&
	                !memchr(line, ']', (size_t)(at - line));

	return (*at == '#' || *at == ';') && (at == line || is_blank(at[-1])) && !wildcard;
}

/* Steps over a line. Gives its start and length, without the comment and the outer blanks. */
static size_t config_next_line(struct config *config, const char **start)
{
	const char *end = config->next, *content_end;

	while (end < config->end && *end != '\n' && *end != '\r')
		end++;
	for (*start = config->next; *start < end && is_blank(**start);)
		++*start;
	for (content_end = *start; content_end < end; content_end++)
		if (comment_starts(*start, content_end, end))
			break;
	while (content_end > *start && is_blank(content_end[-1]))
		content_end--;
	if (end + 1 < config->end && end[0] == '\r' && end[1] == '\n')
		end++;
	config->next = end < config->end ? end + 1 : end;
	config->line++;
	return (size_t)(content_end - *start);
}

static int config_parse_line(struct config *config)
{
	char line[CONFIG_LINE_MAX + 1] = "";
	const char *start;
	size_t length = config_next_line(config, &start);
	size_t mark = config->line == 1 ? utf8_mark_size(start, length) : 0; /* a repeated mark */

	if (memchr(start, '\0', length))
		return config_error(config, "a zero byte; if the file is UTF-16, save it as UTF-8");
	if (length > CONFIG_LINE_MAX)
		return config_error(config, "the line is longer than %d bytes", CONFIG_LINE_MAX);
	memcpy(line, start, length);
	if (line[0] == '[')
		return config_begin_section(config, line);
	return length > 0 ? config_parse_setting(config, line + mark) : 0;
}

int config_parse(const char *path, const char *text, size_t size,
                 const struct config_section *sections, void *context)
{
	struct config config = {
		.path = path,
		.next = text + utf8_mark_size(text, size),
		.end = text + size,
		.sections = sections,
		.context = context,
	};

	if (utf16_is_marked(text, size)) {
		config.line = 1;
		return config_error(&config, "the file is UTF-16; save it as UTF-8");
	}
	while (!config.failed && config.next < config.end)
		config_parse_line(&config);
	return config.failed ? -EINVAL : 0;
}

int config_read(const char *path, const struct config_section *sections, void *context)
{
	AUTO_FREE char *text = malloc(CONFIG_FILE_MAX + 1);
	FILE *file = text ? fopen(path, "re") : NULL;
	size_t size = file ? fread(text, 1, CONFIG_FILE_MAX + 1, file) : 0;
	int error = !file || ferror(file) ? errno : 0;

	if (file)
		fclose(file);
	if (error) {
		log_line("cannot read %s: %s", path, strerror(error));
		return -error;
	}
	if (size > CONFIG_FILE_MAX) {
		log_line("%s is larger than the limit of %d bytes", path, CONFIG_FILE_MAX);
		return -EFBIG;
	}
	return config_parse(path, text, size, sections, context);
}

const struct config_key *config_key(const struct config *config)
{
	return config->key;
}

int config_number(struct config *config, const char *value, uint64_t least, uint64_t most,
                  uint64_t *number)
{
	if (parse_unsigned(value, least, most, number) == 0)
		return 0;
	return config_error(config,
	                    "%s is a whole number from %" PRIu64 " to %" PRIu64 ", not \"%s\"",
	                    config->key->name, least, most, value);
}

int config_size(struct config *config, const char *value, uint64_t least, uint64_t most,
                uint64_t *size)
{
	if (parse_size(value, least, most, size) == 0)
		return 0;
	return config_error(config,
	                    "%s is a number of bytes from %" PRIu64 " to %" PRIu64
	                    ", such as 4096, 64K or 2M, not \"%s\"",
	                    config->key->name, least, most, value);
}

int config_seconds(struct config *config, const char *value, int *milliseconds)
{
	if (parse_seconds(value, milliseconds) == 0 && *milliseconds > 0)
		return 0;
	return config_error(config,
	                    "%s is a number of seconds from 0.001 to %d, such as 2.5, not \"%s\"",
	                    config->key->name, PARSE_SECONDS_MAX, value);
}
