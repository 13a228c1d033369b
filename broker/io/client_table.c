#include "broker/io/client_table.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "broker/io/away_client.h"
#include "broker/messaging/binding.h"
#include "broker/messaging/port_transfer.h"
#include "util/bytes.h"
#include "util/cleanup.h"
#include "util/program/file.h"

#define ROSTER_MAGIC "DGRMROST"
#define ROSTER_VERSION 1
#define HEADER_SIZE 64
#define RECORD_SIZE 32 /* divides a page, so that a kill cannot tear a record */

enum record_kind {
	RECORD_UNUSED,
	RECORD_CONNECTION, /* its value is when it was made, in CLOCK_BOOTTIME */
	RECORD_PORT,       /* its value is the port, as in the next two */
	RECORD_GIVEN_PORT, /* one that its holder was given */
	RECORD_GIFT,       /* its uid is the giver's, and its connection or pid the heir's */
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
	write_bytes(&writer, ROSTER_MAGIC, strlen(ROSTER_MAGIC));
	write_u32(&writer, ROSTER_VERSION);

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

static void roster_complain(struct roster *roster, int error)
{
	log_limited(&container_of(roster, struct server, roster)->trouble_log,
	            "cannot write %s, so a restart may cost clients their ports and locks: %s",
	            roster->path, strerror(error));
}

static void roster_write(struct roster *roster, uint32_t number, struct record record)
{
	uint8_t bytes[RECORD_SIZE];
	struct writer writer = writer_over(bytes, sizeof(bytes));

	write_u32(&writer, record.kind);
	write_u32(&writer, record.stamp.uid);
	write_u32(&writer, record.stamp.gid);
	write_u32(&writer, record.stamp.pid);
	write_u64(&writer, record.stamp.connection);
	write_u64(&writer, record.value);
	if (pwrite(roster->fd, bytes, sizeof(bytes),
	           HEADER_SIZE + (off_t)(number - 1) * RECORD_SIZE) < 0)
		roster_complain(roster, errno);
}

/* Returns the record's number, or 0. */
static uint32_t roster_add(struct roster *roster, struct record record)
{
	if (roster->fd < 0)
		return 0;
	if (roster->unused_count == 0 && roster->count == roster->capacity) {
		uint32_t capacity = 2 * roster->capacity + 16;
		uint32_t *unused = reallocarray(roster->unused, capacity, sizeof(*unused));

		if (!unused) {
			roster_complain(roster, ENOMEM);
			return 0;
		}
		roster->unused = unused;
		roster->capacity = capacity;
	}

	uint32_t number =
		roster->unused_count > 0 ? roster->unused[--roster->unused_count] : ++roster->count;

	roster_write(roster, number, record);
	return number;
}

static void roster_remove(struct roster *roster, uint32_t *number)
{
	if (roster->fd < 0 || *number == 0)
		return;
	roster_write(roster, *number, (struct record){ .kind = RECORD_UNUSED });
	roster->unused[roster->unused_count++] = *number;
	*number = 0;
}

void roster_add_peer(struct roster *roster, struct peer *peer)
{
	if (peer->record == 0)
		peer->record = roster_add(roster, (struct record){ RECORD_CONNECTION, peer->stamp,
		                                                   clock_read(CLOCK_BOOTTIME) });
}

void roster_remove_peer(struct roster *roster, struct peer *peer)
{
	roster_remove(roster, &peer->record);
}

void roster_note_port(struct port *port)
{
	struct roster *roster = &server_of(port->bus)->roster;
	struct record record = { port->giver ? RECORD_GIVEN_PORT : RECORD_PORT, port->holder,
		                 port_number(port) };
	uint32_t last = port->record;

	if (port->gift) {
		record.kind = RECORD_GIFT;
		record.stamp = port->gift->heir;
		record.stamp.uid = user_uid(port->gift->giver);
	}
	port->record = port->binding || port->gift ? roster_add(roster, record) : 0;
	roster_remove(roster, &last);
}

static void roster_restore_connection(struct server *server, const struct record *record)
{
	struct peer *peer = record->kind == RECORD_CONNECTION
	                            ? absentee_add(server, &record->stamp, record->value)
	                            : NULL;

	if (peer)
		roster_add_peer(&server->roster, peer);
}

static void roster_restore_port(struct server *server, const struct record *record)
{
	struct peer *peer = peer_find(&server->bus, record->stamp.connection);

	if (record->kind == RECORD_GIFT)
		gift_restore(&server->bus, record->value, record->stamp.uid, &record->stamp);
	else if (peer && (record->kind == RECORD_PORT || record->kind == RECORD_GIVEN_PORT))
		holding_reserve(peer, record->value, record->kind == RECORD_GIVEN_PORT);
}

static void roster_restore_records(struct server *server, struct reader reader,
                                   void (*restore)(struct server *, const struct record *))
{
	struct record record;

	while (record_decode(&reader, &record))
		restore(server, &record);
}

int roster_restore(struct server *server, const void *bytes, size_t size)
{
	struct reader reader = reader_over(bytes, size);
	const void *header = read_bytes(&reader, HEADER_SIZE);
	uint8_t expected[HEADER_SIZE];

	header_encode(expected);
	if (!header || memcmp(header, expected, strlen(ROSTER_MAGIC) + sizeof(uint32_t)) != 0)
		return -EINVAL;
	/* The rest is the boot id. No process outlives a boot. */
	if (memcmp(header, expected, HEADER_SIZE) == 0) {
		roster_restore_records(server, reader, roster_restore_connection);
		roster_restore_records(server, reader, roster_restore_port);
	}
	return 0;
}

static void roster_read_last(struct server *server)
{
	const char *path = server->roster.path;
	AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
	CLEANUP(mapping_close) struct mapping file = { 0 };
	struct stat status;

	if (fd < 0 && errno == ENOENT)
		return;
	/* The socket may lie in a directory that others can write to. */
	if (fd < 0 || fstat(fd, &status) < 0 || status.st_uid != geteuid() ||
	    mapping_open(&file, fd) < 0 || roster_restore(server, file.bytes, file.size) < 0)
		log_line("ignoring %s, which is not a roster of ours; clients will return as new "
		         "ones",
		         path);
}

void roster_open(struct server *server)
{
	struct roster *roster = &server->roster;
	char draft[SIDE_PATH_SIZE];
	uint8_t header[HEADER_SIZE];

	side_path(roster->path, server->listener.path, ".roster");
	side_path(draft, server->listener.path, ".roster.new");
	header_encode(header);
	unlink(draft);
	roster->fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

	int error = roster->fd < 0 || write(roster->fd, header, sizeof(header)) < 0 ? errno : 0;

	/* The old one stays in place until the new one says as much. */
	roster_read_last(server);
	if (!error && rename(draft, roster->path) < 0)
		error = errno;
	if (error) {
		roster_complain(roster, error);
		fd_close(&roster->fd);
		unlink(draft);
	}
}

void roster_close(struct roster *roster)
{
	if (roster->fd >= 0 && roster->unused_count == roster->count)
		unlink(roster->path);
	fd_close(&roster->fd);
	free(roster->unused);
	roster->unused = NULL;
}
