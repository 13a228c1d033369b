#include "libdgram-cap/conn/references.h"

#include "libdgram-cap/core/budget.h"
#include "util/array.h"
#include "util/descriptors.h"
#include "util/invariant.h"

struct import {
	dgram_cap object;
	struct table_entry entry;
	struct connection *connection; /* NULL once it is spent */
	uint32_t index;
};

static void import_forget(struct import *import)
{
	table_remove(&import->connection->imports, &import->entry);
	import->connection = NULL;
	import->object.spent = true;
}

static void import_release(dgram_cap *self)
{
	struct import *import = (struct import *)self;
	struct connection *connection = import->connection;
	struct writer payload;

	if (!connection)
		return;
	import_forget(import);
	if (self->loop->closing)
		return;

	/* The last reference needs no Drop: connection_update() closes the connection. */
	if (connection->export_count > connection->empty_count ||
	    table_count(&connection->imports) > 0) {
		if (output_add(connection, TAG_SIZE + WORD_SIZE, NULL, false, &payload) < 0) {
			connection_close(connection);
			return;
		}
		write_bytes(&payload, "Drop", TAG_SIZE);
		write_word(&payload, ID_MAKE(import->index, NAMESPACE_RECEIVER));
	}
	connection_update(connection);
}

static int import_transmit(dgram_cap *target, struct message *message);

static const struct kind import_kind = { .release = import_release, .transmit = import_transmit };

dgram_cap *import_new(struct connection *connection, uint32_t index, bool once)
{
	if (table_lookup(&connection->imports, table_key(index)))
		return public_failure(-EPROTO);
	if (table_count(&connection->imports) == CONNECTION_REFERENCES_MAX)
		return public_failure(-ENOBUFS);

	struct import *import =
		object_new(connection->object.loop, &import_kind, sizeof(*import), 0);

	if (!import)
		return NULL;
	if (table_add(&connection->imports, &import->entry, table_key(index)) < 0) {
		object_unref(&import->object);
		return public_failure(-ENOMEM);
	}
	import->object.once = once;
	import->connection = connection;
	import->index = index;
	return &import->object;
}

void imports_clear(struct connection *connection)
{
	table_for_each(import, &connection->imports, struct import)
		import_forget(import);
}

int exports_reserve(struct connection *connection, size_t count)
{
	if (count > CONNECTION_REFERENCES_MAX - connection->export_count)
		return -ENOBUFS;
	if (connection->export_count + count <= connection->export_capacity)
		return 0;

	size_t before = connection->export_capacity;
	size_t capacity = array_grown_capacity(before, connection->export_count + count,
	                                       CONNECTION_REFERENCES_MAX);
	size_t added = (capacity - before) * sizeof(struct slot);

	if (budget_charge(connection->object.loop, (struct charge){ .bytes = added }) < 0)
		return -ENOMEM;
	connection->object.charge.bytes += added;
	if (array_reserve_capped(&connection->exports, &connection->export_capacity, capacity,
	                         capacity) < 0)
		return -ENOMEM;
	memset(connection->exports + before, 0, added);
	return 0;
}

static void export_remove(struct connection *connection, struct slot *slot)
{
	connection->export_count--;
	connection->empty_count -= slot->empty;
	connection->pending_calls -= slot->once;
	object_clear(&slot->object);
}

void exports_clear(struct connection *connection)
{
	for (size_t i = 0; i < connection->export_capacity; i++)
		if (connection->exports[i].object)
			export_remove(connection, &connection->exports[i]);
	free(connection->exports);
	connection->exports = NULL;
	connection->export_capacity = 0;
}

static struct slot *export_find(const struct connection *connection, uint32_t id)
{
	if (ID_NAMESPACE(id) != NAMESPACE_RECEIVER || ID_INDEX(id) >= connection->export_capacity)
		return NULL;

	struct slot *slot = &connection->exports[ID_INDEX(id)];

	return slot->object ? slot : NULL;
}

static const struct import *import_of(const struct connection *connection, dgram_cap *object)
{
	const struct import *import = object_as(object, &import_kind);

	return import && import->connection == connection ? import : NULL;
}

/*
 * Writes the ids of a message's objects. New exports take the lowest free slots, which the caller
 * has reserved.
 */
static void ids_write(struct connection *connection, struct writer *payload,
                      const struct dgram_cap_message *content)
{
	size_t index = 0;

	for (size_t i = 0; i < content->cap_count; i++) {
		dgram_cap *object = content->caps[i];
		const struct import *import = import_of(connection, object);

		if (import) {
			write_word(payload, ID_MAKE(import->index, NAMESPACE_RECEIVER));
			continue;
		}
		while (connection->exports[index].object)
			index++;
		invariant(index < connection->export_capacity);
		connection->exports[index] = (struct slot){ dgram_cap_ref(object), object->once };
		connection->export_count++;
		connection->pending_calls += object->once;
		write_word(payload,
		           ID_MAKE(index, object->once ? NAMESPACE_SENDER_ONCE : NAMESPACE_SENDER));
	}
}

static int import_transmit(dgram_cap *target, struct message *message)
{
	struct import *import = (struct import *)target;
	struct connection *connection = import->connection;
	const struct dgram_cap_message *content = &message->content;
	struct writer payload;
	int result = exports_reserve(connection, content->cap_count);

	if (result == 0)
		result = output_add(connection,
		                    INVOKE_HEADER_SIZE(content->cap_count) + content->size, message,
		                    target->once, &payload);
	if (result < 0) {
		/*
		 * The remote end asked for this answer, so it is at fault if there is no room. Any
		 * other message may be a third party's flood, and must not close the connection.
		 */
		if (target->once)
			connection_close(connection);
		return result;
	}
	write_bytes(&payload, "Invk", TAG_SIZE);
	write_word(&payload, ID_MAKE(import->index, NAMESPACE_RECEIVER));
	write_word(&payload, (uint32_t)content->cap_count);
	ids_write(connection, &payload, content);
	write_bytes(&payload, content->data, content->size);
	if (target->once)
		import_forget(import);
	connection_update(connection);
	return 0;
}

/* A new reference to what an id stands for, or NULL if it is illegal. */
static dgram_cap *id_resolve(struct connection *connection, uint32_t id)
{
	const struct slot *slot = export_find(connection, id);

	if (slot)
		return dgram_cap_ref(slot->object);
	if (ID_NAMESPACE(id) != NAMESPACE_SENDER && ID_NAMESPACE(id) != NAMESPACE_SENDER_ONCE)
		return NULL;
	return import_new(connection, ID_INDEX(id), ID_NAMESPACE(id) == NAMESPACE_SENDER_ONCE);
}

static int invocation_receive(struct connection *connection, struct reader payload, const int *fds,
                              size_t fd_count)
{
	AUTO_MESSAGE struct message *message = NULL;
	struct slot *slot = export_find(connection, read_word(&payload));
	uint32_t count = read_word(&payload);
	struct reader ids = payload;

	if (!slot || count > DGRAM_CAP_OBJECTS_MAX || !read_bytes(&payload, count * WORD_SIZE) ||
	    message_new(&message, connection->object.loop, payload.left, count, fd_count) < 0) {
		descriptors_discard(fds, fd_count);
		return -EPROTO;
	}
	memcpy(message->data, payload.next, payload.left);
	for (size_t i = 0; i < fd_count; i++)
		message_add_fd(message, fds[i]);
	message->origin = dgram_cap_ref(&connection->object);
	for (size_t i = 0; i < count; i++) {
		message->caps[i] = id_resolve(connection, read_word(&ids));
		if (!message->caps[i])
			return -EPROTO;
		message->content.cap_count++;
	}

	AUTO_UNREF dgram_cap *target = dgram_cap_ref(slot->object);

	if (slot->once)
		export_remove(connection, slot);
	/* If this fails, the message's continuation is dropped, which fails the call. */
	message_post(target, message);
	return 0;
}

int references_receive(struct connection *connection, struct reader payload, const int *fds,
                       size_t fd_count)
{
	if (read_tag(&payload, "Invk"))
		return invocation_receive(connection, payload, fds, fd_count);
	descriptors_discard(fds, fd_count);
	if (!read_tag(&payload, "Drop"))
		return -EPROTO;

	struct slot *slot = export_find(connection, read_word(&payload));

	if (!slot || !read_all(&payload) || fd_count > 0)
		return -EPROTO;
	export_remove(connection, slot);
	return 0;
}
