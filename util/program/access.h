/* Lists of users and groups, as configuration files give them: "alice, @staff, 1000" or "*". */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#define ACCESS_ENTRIES_MAX 256 /* in one list */

struct identity {
	uid_t uid;
	gid_t gid;
	gid_t *groups; /* supplementary */
	size_t group_count;
};

struct access_entry {
	bool group;
	id_t id;
};

/* A zeroed list includes nobody. */
struct access {
	bool everybody;
	size_t count, capacity;
	struct access_entry *entries;
};

struct config;

/*
 * Adds the names in `value` to `*access`, which is allocated if NULL. An unknown name is a warning,
 * and matches nobody. Returns 0, or the result of config_error().
 */
int access_parse(struct access **access, struct config *config, const char *value);
void access_free(struct access *access);

bool access_includes(const struct access *access, const struct identity *identity);
