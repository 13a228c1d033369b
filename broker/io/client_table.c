#include "broker/io/client_table.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "broker/io/away_client.h"
#include "broker/messaging/binding.h"
#include "broker/messaging/port_transfer.h"
#include "util/array.h"
#include "util/bytes.h"
#include "util/cleanup.h"
#include "util/program/file.h"

#define CLIENT_TABLE_MAGIC "DGRMROST"
#define CLIENT_TABLE_VERSION 1
#define HEADER_SIZE 64
#define RECORD_SIZE 32 /* divides a page, so that a kill cannot tear a record */

enum record_kind {
	RECORD_UNUSED,
	RECORD_CONNECTION,    /* its value is when it was made, in CLOCK_BOOTTIME */
	RECORD_PORT,          /* its value is the port, as in the next two */
	RECORD_GIVEN_PORT,    /* one that its holder was given */
	RECORD_PORT_TRANSFER, /* its uid is the giver's, and its connection or pid the heir's */
};

struct record {
	uint32_t kind;
	struct dgram_stamp stamp;
	uint64_t value;
};

static void header_encode(uint8_t header[HEADER_SIZE])
{
	struct writer writer = writer_over(header, HEADER_SIZE);
	char boot[BOOT_ID_SIZE];

	boot_identify(boot);
	write_bytes(&writer, CLIENT_TABLE_MAGIC, strlen(CLIENT_TABLE_MAGIC));
	write_u32(&writer, CLIENT_TABLE_VERSION);
	write_bytes(&writer, boot, sizeof(boot));
}

static bool record_decode(struct reader *reader, struct record *record)
{
	record->kind = read_u32(reader);
	record->stamp = (struct dgram_stamp){ .uid = read_u32(reader) };
	record->stamp.gid = read_u32(reader);
	record->stamp.pid = read_u32(reader);
	record->stamp.connection = read_u64(reader);
	record->value = read_u64(reader);
	return !reader->failed;
}

static void client_table_complain(struct client_table *table, int error)
{
	log_limited(&container_of(table, struct server, client_table)->trouble_log,
	            "cannot write %s, so a restart may cost clients their ports and locks: %s",
	            table->path, strerror(error));
}

static void client_table_write(struct client_table *table, uint32_t number, struct record record)
{
	uint8_t bytes[RECORD_SIZE];
	struct writer writer = writer_over(bytes, sizeof(bytes));

	write_u32(&writer, record.kind);
	write_u32(&writer, record.stamp.uid);
	write_u32(&writer, record.stamp.gid);
	write_u32(&writer, record.stamp.pid);
	write_u64(&writer, record.stamp.connection);
	write_u64(&writer, record.value);
	if (pwrite(table->fd, bytes, sizeof(bytes),
	           HEADER_SIZE + (off_t)(number - 1) * RECORD_SIZE) < 0)
		client_table_complain(table, errno);
}

/* Returns the record's number, or 0. */
static uint32_t client_table_add(struct client_table *table, struct record record)
{
	if (table->fd < 0)
		return 0;
	if (table->unused_count == 0 &&
	    array_reserve(&table->unused, &table->capacity, table->count + 1) < 0) {
		client_table_complain(table, ENOMEM);
		return 0;
	}

	uint32_t number =
		table->unused_count > 0 ? table->unused[--table->unused_count] : ++table->count;

	client_table_write(table, number, record);
	return number;
}

static void client_table_remove(struct client_table *table, uint32_t *number)
{
	if (table->fd < 0 || *number == 0)
		return;
	client_table_write(table, *number, (struct record){ .kind = RECORD_UNUSED });
	table->unused[table->unused_count++] = *number;
	*number = 0;
}

void client_table_add_peer(struct client_table *table, struct peer *peer)
{
	if (peer->record == 0)
		peer->record =
			client_table_add(table, (struct record){ RECORD_CONNECTION, peer->stamp,
		                                                 clock_read(CLOCK_BOOTTIME) });
}

void client_table_remove_peer(struct client_table *table, struct peer *peer)
{
	client_table_remove(table, &peer->record);
}

void client_table_note_port(struct port *port)
{
	struct client_table *table = &server_of(port->bus)->client_table;
	struct record record = { port->giver ? RECORD_GIVEN_PORT : RECORD_PORT, port->holder_stamp,
		                 port_number(port) };
	uint32_t last = port->record;

	if (port->transfer) {
		record.kind = RECORD_PORT_TRANSFER;
		record.stamp = port->transfer->heir;
		record.stamp.uid = user_uid(port->transfer->giver);
	}
	port->record = port->holder || port->transfer ? client_table_add(table, record) : 0;
	client_table_remove(table, &last);
}

static void client_table_restore_connection(struct server *server, const struct record *record)
{
	struct peer *peer = record->kind == RECORD_CONNECTION
	                            ? away_client_add(server, &record->stamp, record->value)
	                            : NULL;

	if (peer)
		client_table_add_peer(&server->client_table, peer);
}

static void client_table_restore_port(struct server *server, const struct record *record)
{
	struct peer *peer = peer_find(&server->bus, record->stamp.connection);

	if (record->kind == RECORD_PORT_TRANSFER)
		port_transfer_restore(&server->bus, record->value, record->stamp.uid,
		                      &record->stamp);
	else if (peer && (record->kind == RECORD_PORT || record->kind == RECORD_GIVEN_PORT))
		binding_reserve(peer, record->value, record->kind == RECORD_GIVEN_PORT);
}

static void client_table_restore_records(struct server *server, struct reader reader,
                                         void (*restore)(struct server *, const struct record *))
{
	struct record record;

	while (record_decode(&reader, &record))
		restore(server, &record);
}

int client_table_restore(struct server *server, const void *bytes, size_t size)
{
	struct reader reader = reader_over(bytes, size);
	const void *header = read_bytes(&reader, HEADER_SIZE);
	uint8_t expected[HEADER_SIZE];

	header_encode(expected);
	if (!header || memcmp(header, expected, strlen(CLIENT_TABLE_MAGIC) + sizeof(uint32_t)) != 0)
		return -EINVAL;
	/* The rest is the boot id. No process outlives a boot. */
	if (memcmp(header, expected, HEADER_SIZE) == 0) {
		client_table_restore_records(server, reader, client_table_restore_connection);
		client_table_restore_records(server, reader, client_table_restore_port);
	}
	return 0;
}

static void client_table_read_last(struct server *server)
{
	const char *path = server->client_table.path;
	AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
	CLEANUP(mapping_close) struct mapping file = { 0 };
	struct stat status;

	if (fd < 0 && errno == ENOENT)
		return;
	/* The socket may lie in a directory that others can write to. */
	if (fd < 0 || fstat(fd, &status) < 0 || status.st_uid != geteuid() ||
	    mapping_open(&file, fd) < 0 || client_table_restore(server, file.bytes, file.size) < 0)
		log_line("ignoring %s, which is not a roster of ours; clients will return as new "
		         "ones",
		         path);
}

void client_table_open(struct server *server)
{
	struct client_table *table = &server->client_table;
	char draft[SIDE_PATH_SIZE];
	uint8_t header[HEADER_SIZE];

	side_path(table->path, server->listener.path, ".roster");
	side_path(draft, server->listener.path, ".roster.new");
	header_encode(header);
	unlink(draft);
	table->fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

	int error = table->fd < 0 || write(table->fd, header, sizeof(header)) < 0 ? errno : 0;

	/* The old file stays in place until the new file has all that is still true. */
	client_table_read_last(server);
	if (!error && rename(draft, table->path) < 0)
		error = errno;
	if (error) {
		client_table_complain(table, error);
		fd_close(&table->fd);
		unlink(draft);
	}
}

void client_table_close(struct client_table *table)
{
	if (table->fd >= 0 && table->unused_count == table->count)
		unlink(table->path);
	fd_close(&table->fd);
	free(table->unused);
	table->unused = NULL;
}
