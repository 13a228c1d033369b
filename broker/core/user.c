#include "broker/core/user.h"

#include <stdlib.h>

struct user *user_get(struct bus *bus, uid_t uid)
{
	struct user *user = table_find(&bus->users, struct user, table_key(uid));

	if (user) {
		user->references++;
		return user;
	}
	user = calloc(1, sizeof(*user));
	if (!user || table_add(&bus->users, &user->entry, table_key(uid)) < 0) {
		free(user);
		return NULL;
	}
	user->bus = bus;
	user->references = 1;
	list_init(&user->quarantined);
	return user;
}

void user_release(struct user *user)
{
	if (!user || --user->references > 0)
		return;
	table_remove(&user->bus->users, &user->entry);
	free(user);
}
