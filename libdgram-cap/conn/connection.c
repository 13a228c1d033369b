#include "libdgram-cap/conn/connection.h"

#include <fcntl.h>
#include <sys/epoll.h>

#include "libdgram-cap/conn/references.h"
#include "libdgram-cap/core/child.h"
#include "libdgram-cap/core/poller.h"
#include "libdgram-cap/core/stream_pair.h"
#include "util/invariant.h"
#include "util/socket.h"

/* Unread descriptors count against our budget, and a small buffer holds few of them. */
#define SEND_BUFFER_SIZE 16384

/*
 * Backpressure: while answers are queued for the remote end, its requests are not read. Reading
 * goes on if we await an answer ourselves, so two ends that call each other cannot deadlock.
 */
static bool connection_may_read(const struct connection *connection)
{
	return connection->output.answers == 0 || connection->pending_calls > 0;
}

void connection_update(struct connection *connection)
{
	if (connection->source.fd.number < 0)
		return;
	output_flush(connection);

	bool sending = !list_empty(&connection->output.frames);

	if (!sending && connection->export_count == connection->empty_count &&
	    table_count(&connection->imports) == 0)
		connection_close(connection);
	else
		poller_change(connection->object.loop, &connection->source,
		              (connection_may_read(connection) ? EPOLLIN : 0U) |
		                      (sending ? EPOLLOUT : 0U));
}

static void connection_ready(struct source *source)
{
	struct connection *connection = container_of(source, struct connection, source);

	if (connection_may_read(connection) && input_read(connection) < 0)
		connection_close(connection);
	connection_update(connection);
}

void connection_close(struct connection *connection)
{
	if (connection->source.fd.number < 0)
		return;
	if (!unread_linger(connection))
		poller_remove(connection->object.loop, &connection->source);
	input_clear(connection);
	output_clear(connection);
	imports_clear(connection);
	exports_clear(connection);
	invariant(connection->export_count == 0 && connection->pending_calls == 0);
	invariant(connection->output.backlog.bytes == 0 && connection->output.answers == 0);
	children_abandon(&connection->object);
	object_unref(&connection->object);
}

static void connection_release(dgram_cap *self)
{
	connection_close((struct connection *)self);
	unread_clear((struct connection *)self);
}

static void connection_disconnect(dgram_cap *self)
{
	connection_close((struct connection *)self);
}

static const struct kind connection_kind = {
	.release = connection_release,
	.disconnect = connection_disconnect,
};

struct connection *connection_new(dgram_cap_loop *loop, int socket)
{
	int type = socket_unix_type(socket);

	if (type != SOCK_STREAM)
		return public_failure(type < 0 && type != -EAFNOSUPPORT ? type : -EPROTOTYPE);

	struct connection *connection = object_new(loop, &connection_kind, sizeof(*connection), 1);

	if (!connection)
		return NULL;
	list_init(&connection->output.frames);
	list_init(&connection->unread.node);
	connection->unread.lingering.fd.number = connection->source.fd.number = -1;
	connection->source.ready = connection_ready;

	int result = owned_fd_take(&connection->source.fd,
	                           fcntl(socket, F_DUPFD_CLOEXEC, STDERR_FILENO + 1));

	if (result == 0)
		result = poller_add(loop, &connection->source);
	if (result == 0)
		return connection;
	owned_fd_close(&connection->source.fd);
	object_unref(&connection->object);
	return public_failure(result);
}

/*
 * What an empty slot exports. Plash imports each slot of $PLASH_CAPS, named or not, and later
 * passes it to Mkco or drops it. So its id must be legal, and must not be given to another object.
 */
static const struct kind empty_kind;

/* The initial exports are never single-use, since no frame tells the remote end that they are. */
static int connection_export(struct connection *connection, dgram_cap *const *exports, size_t count)
{
	dgram_cap_loop *loop = connection->object.loop;
	int result = exports_reserve(connection, count);

	for (size_t i = 0; result == 0 && i < count; i++) {
		struct slot *slot = &connection->exports[i];

		if (exports[i] && exports[i]->loop != loop)
			return -EINVAL;
		slot->object = exports[i] ? dgram_cap_ref(exports[i])
		                          : object_new(loop, &empty_kind, sizeof(dgram_cap), 0);
		if (!slot->object)
			return -errno;
		slot->empty = slot->object->kind == &empty_kind;
		connection->export_count++;
		connection->empty_count += slot->empty;
	}
	return result;
}

static int connection_import(struct connection *connection, dgram_cap **imports, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		imports[i] = import_new(connection, (uint32_t)i, false);
		if (imports[i])
			continue;
		while (i > 0)
			object_clear(&imports[--i]);
		return -errno;
	}
	return 0;
}

int dgram_cap_connect(dgram_cap_loop *loop, int socket, dgram_cap *const *exports,
                      size_t export_count, dgram_cap **imports, size_t import_count, unsigned flags)
{
	if (flags || (export_count && !exports) || (import_count && !imports))
		return public_result(-EINVAL);

	struct connection *connection = connection_new(loop, socket);

	if (!connection)
		return -1;

	int result = connection_export(connection, exports, export_count);

	if (result == 0)
		result = connection_import(connection, imports, import_count);
	if (result < 0)
		connection_close(connection);
	connection_update(connection);
	return public_result(result);
}

int connection_pair(dgram_cap_loop *loop, dgram_cap *const *exports, size_t export_count,
                    dgram_cap **imports, size_t import_count)
{
	const int size = SEND_BUFFER_SIZE;
	int ends[2];

	if (stream_pair(ends) < 0)
		return -errno;

	AUTO_CLOSE int near = ends[0];
	AUTO_CLOSE int far = ends[1];

	if (setsockopt(near, SOL_SOCKET, SO_SNDBUF, &size, sizeof(size)) < 0 ||
	    dgram_cap_connect(loop, near, exports, export_count, imports, import_count, 0) < 0)
		return -errno;
	return fd_take(&far);
}
