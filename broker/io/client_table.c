#include "broker/io/client_table.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

#include "broker/io/away_client.h"
#include "broker/io/client_table_format.h"
#include "broker/messaging/binding.h"
#include "broker/messaging/port_transfer.h"
#include "util/array.h"
#include "util/cleanup.h"
#include "util/program/file.h"

#define SCOPE_RECORD 1         /* its number */
#define NOT_WRITTEN UINT32_MAX /* the number of a record that has no place in the file yet */
#define NEVER_COMPLETE UINT64_MAX
#define TRANSFER_TIME_UNIT (SECOND / 10) /* so that 32 bits last for 13 years */

static struct server *table_server(struct client_table *table)
{
	return container_of(table, struct server, client_table);
}

/* 0 if there is no /proc to say. */
static uint64_t pid_namespace(void)
{
	struct stat status;

	return stat("/proc/self/ns/pid", &status) < 0 ? 0 : status.st_ino;
}

static struct client_record scope_record(uint64_t complete_from)
{
	return (struct client_record){ RECORD_SCOPE,
		                       { .connection = complete_from },
		                       pid_namespace() };
}

static struct client_record peer_record(const struct peer *peer)
{
	return (struct client_record){ RECORD_CONNECTION, peer->stamp, clock_read(CLOCK_BOOTTIME) };
}

static struct client_record port_record(const struct port *port)
{
	struct client_record record = { port->giver ? RECORD_GIVEN_PORT : RECORD_PORT,
		                        port->holder_stamp, port_number(port) };

	if (port->transfer) {
		record.kind = RECORD_PORT_TRANSFER;
		record.stamp = port->transfer->heir;
		record.stamp.uid = user_uid(port->transfer->giver->user);
		record.stamp.gid = (uint32_t)(clock_read(CLOCK_BOOTTIME) / TRANSFER_TIME_UNIT + 1);
	}
	return record;
}

/* Returns 0 or -errno. */
static int bytes_write_at(int fd, const uint8_t *bytes, size_t size, off_t offset)
{
	ssize_t written = pwrite(fd, bytes, size, offset);

	if (written < 0)
		return -errno;
	return (size_t)written == size ? 0 : -ENOSPC;
}

static int record_write(int fd, uint32_t number, struct client_record record)
{
	uint8_t bytes[CLIENT_RECORD_SIZE];

	client_record_encode(bytes, &record);
	return bytes_write_at(fd, bytes, sizeof(bytes),
	                      CLIENT_TABLE_HEADER_SIZE + (off_t)(number - 1) * CLIENT_RECORD_SIZE);
}

/* The file is out of date. Until it has been written anew, it must not claim to be complete. */
static void client_table_fail(struct client_table *table, int result)
{
	struct server *server = table_server(table);

	if (table->retry.set)
		return;
	if (record_write(table->fd, SCOPE_RECORD, scope_record(NEVER_COMPLETE)) < 0) {
		if (file_is_at(table->fd, table->path))
			unlink(table->path);
		fd_close(&table->fd);
	}
	log_limited(
		&server->trouble_log,
		"cannot write %s: %s. Until that succeeds, a restart may cost clients their ports",
		table->path, strerror(-result));
	server->bus.counters.unwritable_files++;
	timer_set(&server->bus.timers, &table->retry,
	          server->bus.now + CLIENT_TABLE_RETRY_SECONDS * SECOND);
}

/* Writes the whole table in the order of client_table_renumber(). Returns 0 or -errno. */
static int client_table_write_all(struct client_table *table, int fd)
{
	struct bus *bus = &table_server(table)->bus;
	uint8_t header[CLIENT_TABLE_HEADER_SIZE];
	uint32_t count = SCOPE_RECORD;

	client_header_encode(header);

	int result = bytes_write_at(fd, header, sizeof(header), 0);

	if (result == 0)
		result = record_write(fd, SCOPE_RECORD, scope_record(table->complete_from));
	table_for_each(peer, &bus->peers, struct peer)
		if (result == 0 && peer->record)
			result = record_write(fd, ++count, peer_record(peer));
	table_for_each(port, &bus->ports, struct port)
		if (result == 0 && port->record)
			result = record_write(fd, ++count, port_record(port));
	return result < 0 ? result : array_reserve(&table->unused, &table->capacity, count);
}

static void client_table_renumber(struct client_table *table)
{
	struct bus *bus = &table_server(table)->bus;

	table->count = SCOPE_RECORD;
	table->unused_count = 0;
	table_for_each(peer, &bus->peers, struct peer)
		if (peer->record)
			peer->record = ++table->count;
	table_for_each(port, &bus->ports, struct port)
		if (port->record)
			port->record = ++table->count;
}

/* The old file stays in place until the new one is whole. Returns 0 or -errno. */
static int client_table_replace(struct client_table *table)
{
	char draft[SIDE_PATH_SIZE];

	side_path(draft, table_server(table)->listener.path, ".roster.new");
	unlink(draft);

	AUTO_CLOSE int fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	int result = fd < 0 ? -errno : client_table_write_all(table, fd);

	if (result == 0 && rename(draft, table->path) < 0)
		result = -errno;
	if (result < 0) {
		unlink(draft);
		return result;
	}
	fd_close(&table->fd);
	table->fd = fd_take(&fd);
	client_table_renumber(table);
	return 0;
}

/* Writes the file anew, unless its path has become another broker's. */
static int client_table_repair(struct client_table *table)
{
	if (access(table->path, F_OK) == 0 && !file_is_at(table->fd, table->path) &&
	    !listener_owns_path(&table_server(table)->listener))
		return -EEXIST;
	return client_table_replace(table);
}

static void client_table_on_retry(struct timer *timer)
{
	struct client_table *table = container_of(timer, struct client_table, retry);
	struct server *server = table_server(table);

	if (client_table_repair(table) < 0) {
		timer_set(&server->bus.timers, timer,
		          server->bus.now + CLIENT_TABLE_RETRY_SECONDS * SECOND);
		return;
	}
	server->bus.counters.unwritable_files--;
	log_limited(&server->trouble_log, "%s is up to date again", table->path);
}

static void client_table_write(struct client_table *table, uint32_t number,
                               struct client_record record)
{
	int result = table->fd < 0 ? 0 : record_write(table->fd, number, record);

	if (result < 0)
		client_table_fail(table, result);
}

/* Returns the record's number. */
static uint32_t client_table_add(struct client_table *table, struct client_record record)
{
	if (table->fd < 0)
		return NOT_WRITTEN;
	if (table->unused_count == 0 &&
	    array_reserve(&table->unused, &table->capacity, table->count + 1) < 0) {
		client_table_fail(table, -ENOMEM);
		return NOT_WRITTEN;
	}

	uint32_t number =
		table->unused_count > 0 ? table->unused[--table->unused_count] : ++table->count;

	client_table_write(table, number, record);
	return number;
}

static void client_table_remove(struct client_table *table, uint32_t number)
{
	if (table->fd < 0 || number == 0 || number == NOT_WRITTEN)
		return;
	table->unused[table->unused_count++] = number;
	client_table_write(table, number, (struct client_record){ RECORD_UNUSED });
}

void client_table_add_peer(struct client_table *table, struct peer *peer)
{
	if (peer->record == 0)
		peer->record = client_table_add(table, peer_record(peer));
	if (table->open && !table->retry.set && !file_is_at(table->fd, table->path))
		client_table_fail(table, -ENOENT);
}

void client_table_remove_peer(struct client_table *table, struct peer *peer)
{
	client_table_remove(table, peer->record);
	peer->record = 0;
}

void client_table_note_port(struct port *port)
{
	struct client_table *table = &server_of(port->bus)->client_table;
	uint32_t last = port->record;

	port->record =
		port->holder || port->transfer ? client_table_add(table, port_record(port)) : 0;
	client_table_remove(table, last);
}

void client_table_forget(struct client_table *table, uint64_t connection)
{
	table->complete_from = MAX(table->complete_from, connection + 1);
	if (!table->retry.set)
		client_table_write(table, SCOPE_RECORD, scope_record(table->complete_from));
}

/* Returns 0 or -errno. */
static int client_table_restore_port(struct bus *bus, const struct client_record *record,
                                     bool same_pids)
{
	struct peer *peer = peer_find(bus, record->stamp.connection);
	struct dgram_stamp heir = { .connection = record->stamp.connection,
		                    .pid = same_pids ? record->stamp.pid : 0 };

	if (record->kind == RECORD_PORT_TRANSFER)
		return port_transfer_restore(
			bus, record->value, record->stamp.uid, &heir,
			record->stamp.gid ? record->stamp.gid * TRANSFER_TIME_UNIT : NEVER);
	if (peer && (record->kind == RECORD_PORT || record->kind == RECORD_GIVEN_PORT))
		return binding_reserve(peer, record->value, record->kind == RECORD_GIVEN_PORT);
	return 0;
}

/* A table that 1.0 wrote has no scope, and is taken to be complete and of our pid namespace. */
static void client_table_restore(struct server *server, struct reader records)
{
	struct client_record record;
	struct reader reader = records;
	bool same_pids = true;

	if (client_record_decode(&reader, &record) && record.kind == RECORD_SCOPE) {
		server->client_table.complete_from = record.stamp.connection;
		same_pids = record.value == pid_namespace();
	}
	for (reader = records; client_record_decode(&reader, &record);)
		if (record.kind == RECORD_CONNECTION)
			away_client_add(server, &record.stamp, record.value, same_pids);
	for (reader = records; client_record_decode(&reader, &record);)
		if (client_table_restore_port(&server->bus, &record, same_pids) == -ENOMEM)
			log_limited(&server->trouble_log,
			            "out of memory, so port %" PRIu64 " is not kept for its client",
			            record.value);
}

/* Returns 0, -ESTALE if no process of the file's boot is left, or another -errno. */
static int client_table_read_last(struct server *server)
{
	AUTO_CLOSE int fd =
		open(server->client_table.path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
	CLEANUP(mapping_close) struct mapping file = { 0 };
	struct stat status;

	if (fd < 0 || fstat(fd, &status) < 0)
		return -errno;

	/* The socket may lie in a directory that others can write to. */
	int result = status.st_uid == geteuid() ? mapping_open(&file, fd) : -EPERM;
	struct reader reader = reader_over(file.bytes, file.size);

	if (result == 0)
		result = client_header_decode(&reader);
	if (result == 0)
		client_table_restore(server, reader);
	return result;
}

void client_table_open(struct server *server)
{
	struct client_table *table = &server->client_table;

	side_path(table->path, server->listener.path, ".roster");
	table->retry.fire = client_table_on_retry;
	lifelines_open(server);

	int result = client_table_read_last(server);

	table->inherited = result == 0;
	if (result < 0 && result != -ESTALE)
		table->complete_from = NEVER_COMPLETE;
	if (result < 0 && result != -ESTALE && result != -ENOENT) {
		server->bus.counters.damaged_files++;
		log_line("ignoring %s, which is not a roster of ours; clients will return as new "
		         "ones",
		         table->path);
	}
	table->complete_from = MIN(table->complete_from, server->bus.next_connection);
	table->open = true;

	/* The old file would go stale, and on a full disk the new one may need its room. */
	result = client_table_replace(table);
	if (result < 0 && unlink(table->path) == 0)
		result = client_table_replace(table);
	if (result < 0)
		client_table_fail(table, result);
	lifelines_adopt(server);
}

void client_table_close(struct client_table *table)
{
	struct bus *bus = &table_server(table)->bus;

	if (table->open && (table->retry.set || !file_is_at(table->fd, table->path)))
		client_table_repair(table);
	/* Even an empty table says something: that all connections so far have ended. */
	if (table->count - table->unused_count == 1 && !table->inherited && !bus->end_unreported &&
	    file_is_at(table->fd, table->path))
		unlink(table->path);
	table->open = false;
	timer_clear(&bus->timers, &table->retry);
	fd_close(&table->fd);
	free(table->unused);
	table->unused = NULL;
}
