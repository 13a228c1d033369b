/*
 * The connection that a program inherits through $PLASH_COMM_FD and $PLASH_CAPS.
 *
 * The programs of a script use that connection one after another. So the loop works on a copy of
 * the descriptor, and keeps every object that $PLASH_CAPS names, so that no Drop is sent for any.
 */
#include <ctype.h>
#include <limits.h>

#include "libdgram-cap/conn/connection.h"
#include "libdgram-cap/conn/references.h"

struct inheritance {
	dgram_cap object;
	size_t count;
	struct named_import {
		struct slice name;
		dgram_cap *object; /* NULL for an empty slot */
	} slots[];                 /* and after them the text of the names */
};

static void inheritance_release(dgram_cap *self)
{
	struct inheritance *inheritance = (struct inheritance *)self;

	for (size_t i = 0; i < inheritance->count; i++)
		object_unref(inheritance->slots[i].object);
}

static const struct kind inheritance_kind = { .release = inheritance_release };

static int inherited_socket(const char *text)
{
	char *end;
	long number = strtol(text, &end, 10);

	return isdigit((unsigned char)*text) && !*end && number <= INT_MAX ? (int)number : -EINVAL;
}

static int inheritance_fill(struct inheritance *inheritance, struct connection *connection,
                            const char *names)
{
	for (uint32_t i = 0; i < inheritance->count; i++) {
		struct named_import *slot = &inheritance->slots[i];

		slot->name = (struct slice){ names, strcspn(names, ";") };
		names += slot->name.size + 1;
		if (slot->name.size == 0)
			continue;
		slot->object = import_new(connection, i, false);
		if (!slot->object)
			return -errno;
	}
	return 0;
}

static int inheritance_open(dgram_cap_loop *loop)
{
	const char *number = secure_getenv("PLASH_COMM_FD"), *names = secure_getenv("PLASH_CAPS");
	size_t count = 1;

	if (!number || !names)
		return -ENOTCONN;
	for (const char *next = names; *next; next++)
		count += *next == ';';

	int socket = inherited_socket(number);

	if (socket < 0 || count > CONNECTION_REFERENCES_MAX)
		return -EINVAL;

	size_t names_size = strlen(names) + 1;
	struct inheritance *inheritance = object_new(
		loop, &inheritance_kind,
		sizeof(*inheritance) + count * sizeof(struct named_import) + names_size, 0);

	if (!inheritance)
		return -errno;
	inheritance->count = count;
	names = memcpy(inheritance->slots + count, names, names_size);

	struct connection *connection = connection_new(loop, socket);
	int result = connection ? inheritance_fill(inheritance, connection, names) : -errno;

	if (result == 0) {
		loop->inheritance = inheritance;
		connection_update(connection);
		return 0;
	}
	if (connection)
		connection_close(connection);
	object_unref(&inheritance->object);
	return result;
}

dgram_cap *dgram_cap_inherit(dgram_cap_loop *loop, const char *name)
{
	if (!loop || !name)
		return public_failure(-EINVAL);

	int result = loop->inheritance ? 0 : inheritance_open(loop);

	if (!loop->inheritance)
		return public_failure(result);
	for (size_t i = 0; i < loop->inheritance->count; i++) {
		const struct named_import *slot = &loop->inheritance->slots[i];

		if (slot->object && slice_compare(slot->name, slice_of(name)) == 0)
			return dgram_cap_ref(slot->object);
	}
	return public_failure(-ENOENT);
}
