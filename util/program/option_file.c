#include "util/program/option_file.h"

#include <assert.h>
#include <stdio.h>

static_assert(OPTIONS_MAX <= CONFIG_KEYS_MAX, "every option must fit in a section");

static struct {
	const struct option_spec *specs;
	const char *const *given;
	struct config_key keys[OPTIONS_MAX + 1];
	char values[OPTIONS_MAX][CONFIG_LINE_MAX + 1]; /* an option keeps a pointer to its text */
} file;

/* A value is checked even if the command line then replaces it. */
static int key_set(struct config *config, void *context, const char *value)
{
	ptrdiff_t index = config_key(config) - file.keys;
	const struct option_spec *spec = &file.specs[index];

	(void)context;
	snprintf(file.values[index], sizeof(file.values[index]), "%s", value);

	const char *complaint = option_store(spec, file.values[index]);

	if (complaint)
		return config_error(config, "%s %s", spec->name, complaint);
	if (file.given[index])
		option_store(spec, file.given[index]);
	return 0;
}

int option_file_read(const struct usage *usage, const struct arguments *arguments,
                     const struct config_section *other, void *context)
{
	const struct config_section sections[] = {
		{ usage->section, .keys = file.keys },
		other ? *other : (struct config_section){ 0 },
		{ 0 },
	};

	if (!arguments->config)
		return 0;
	file.specs = usage->options;
	file.given = arguments->given;
	for (size_t i = 0; file.specs[i].name; i++)
		file.keys[i] = (struct config_key){ file.specs[i].name, key_set };
	return config_read(arguments->config, sections, context);
}
