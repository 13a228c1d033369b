#include "util/program/access.h"

#include <grp.h>
#include <pwd.h>
#include <string.h>

#include "util/array.h"
#include "util/cleanup.h"
#include "util/program/config.h"
#include "util/program/parse.h"

static bool access_resolve(struct access_entry *entry, const char *name)
{
	uint64_t number;

	entry->group = name[0] == '@';
	name += entry->group;
	if (parse_unsigned(name, 0, (id_t)-1 - 1, &number) == 0) {
		entry->id = (id_t)number;
		return true;
	}

	const struct group *group = entry->group ? getgrnam(name) : NULL;
	const struct passwd *user = entry->group ? NULL : getpwnam(name);

	if (group || user)
		entry->id = group ? group->gr_gid : user->pw_uid;
	return group || user;
}

static int access_add(struct access *access, struct config *config, const char *name)
{
	struct access_entry entry;

	if (strcmp(name, "*") == 0) {
		access->everybody = true;
		return 0;
	}
	if (!access_resolve(&entry, name)) {
		config_warn(config, "there is no %s \"%s\", so it matches nobody",
		            entry.group ? "group" : "user", name + entry.group);
		return 0;
	}
	if (access->count == ACCESS_ENTRIES_MAX)
		return config_error(config, "a list holds at most %d users and groups",
		                    ACCESS_ENTRIES_MAX);
	if (array_reserve(&access->entries, &access->capacity, access->count + 1) < 0)
		return config_error(config, "out of memory");
	access->entries[access->count++] = entry;
	return 0;
}

int access_parse(struct access **access, struct config *config, const char *value)
{
	AUTO_FREE char *names = strdup(value);
	char *rest = names;
	int result = 0;

	if (!*access)
		*access = calloc(1, sizeof(**access));
	if (!names || !*access)
		return config_error(config, "out of memory");
	for (const char *name; result == 0 && (name = strtok_r(rest, ", \t", &rest));)
		result = access_add(*access, config, name);
	return result;
}

void access_free(struct access *access)
{
	if (access)
		free(access->entries);
	free(access);
}

static bool identity_in_group(const struct identity *identity, gid_t gid)
{
	for (size_t i = 0; i < identity->group_count; i++)
		if (identity->groups[i] == gid)
			return true;
	return identity->gid == gid;
}

bool access_includes(const struct access *access, const struct identity *identity)
{
	for (size_t i = 0; i < access->count; i++) {
		const struct access_entry *entry = &access->entries[i];

		if (entry->group ? identity_in_group(identity, entry->id)
		                 : identity->uid == entry->id)
			return true;
	}
	return access->everybody;
}
