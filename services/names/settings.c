#include "services/names/settings.h"

#include "util/program/config.h"

static struct limit *limit_of_key(const struct config *config, struct limits *limits)
{
	return strcmp(config_key(config)->name, "names") == 0 ? &limits->names : &limits->waits;
}

static int set_quota(struct config *config, void *limits, const char *value)
{
	return config_number(config, value, 0, SETTINGS_LIMIT_MAX,
	                     &limit_of_key(config, limits)->user);
}

static int set_total(struct config *config, void *limits, const char *value)
{
	return config_number(config, value, 0, SETTINGS_LIMIT_MAX,
	                     &limit_of_key(config, limits)->total);
}

static const struct config_key quota_keys[] = {
	{ "names", .set = set_quota },
	{ "waits", .set = set_quota },
	{ 0 },
};

static const struct config_key total_keys[] = {
	{ "names", .set = set_total },
	{ "waits", .set = set_total },
	{ 0 },
};

static const struct config_section sections[] = {
	{ "quota", .keys = quota_keys },
	{ "total", .keys = total_keys },
	{ 0 },
};

int settings_read(const char *path, struct limits *limits)
{
	struct limits read = DEFAULT_LIMITS;
	int result = config_read(path, sections, &read);

	if (result == 0)
		*limits = read;
	return result;
}
