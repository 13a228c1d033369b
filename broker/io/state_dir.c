#include "broker/io/state_dir.h"

#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>

#include "broker/engine/snapshot.h"
#include "util/bytes.h"
#include "util/checksum.h"
#include "util/cleanup.h"
#include "util/program/file.h"
#include "util/program/lock_file.h"
#include "util/program/log.h"

#define QUEUES_FILE "queues"
#define UNIQUE_FILE "unique"
#define UNIQUE_MAGIC "DGRMUNIQ"
#define UNIQUE_VERSION 1
#define UNIQUE_FILE_SIZE 40
#define UNIQUE_STEP (UINT64_C(1) << 32) /* numbers that one write to the disk reserves */

static int state_dir_open(struct state_dir *state_dir)
{
	mkdir(state_dir->directory, 0700);
	state_dir->fd = open(state_dir->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	int result = state_dir->fd < 0 || faccessat(state_dir->fd, ".", W_OK, 0) < 0
	                     ? -errno
	                     : lock_file_take(state_dir->fd, 0);

	if (result < 0)
		log_line("cannot use the state directory %s: %s", state_dir->directory,
		         result == -EBUSY ? "another broker has it" : strerror(-result));
	return result;
}

static const char *load_failure(int result)
{
	if (result == -EPROTONOSUPPORT)
		return "a newer dgramd wrote it";
	return result == -EBADMSG ? "it is damaged" : strerror(-result);
}

static void unique_encode(uint8_t bytes[UNIQUE_FILE_SIZE], const struct unique *unique)
{
	struct writer writer = writer_over(bytes, UNIQUE_FILE_SIZE);

	write_bytes(&writer, UNIQUE_MAGIC, strlen(UNIQUE_MAGIC));
	write_u32(&writer, UNIQUE_VERSION);
	write_u64(&writer, unique->key[0]);
	write_u64(&writer, unique->key[1]);
	write_u64(&writer, unique->ceiling);
	write_u32(&writer, checksum_add(0, bytes, UNIQUE_FILE_SIZE - writer.left));
}

static int unique_read(struct bus *bus, const void *bytes, size_t size)
{
	struct reader reader = reader_over(bytes, size);
	const void *magic = read_bytes(&reader, strlen(UNIQUE_MAGIC));
	uint8_t expected[UNIQUE_FILE_SIZE];

	if (read_u32(&reader) > UNIQUE_VERSION &&
	    memcmp(magic, UNIQUE_MAGIC, strlen(UNIQUE_MAGIC)) == 0)
		return -EPROTONOSUPPORT;
	bus->unique.key[0] = read_u64(&reader);
	bus->unique.key[1] = read_u64(&reader);
	bus->unique.next = bus->unique.ceiling = read_u64(&reader);
	unique_encode(expected, &bus->unique);
	return size == sizeof(expected) && memcmp(bytes, expected, size) == 0 ? 0 : -EBADMSG;
}

static void unique_write(FILE *file, void *unique)
{
	uint8_t bytes[UNIQUE_FILE_SIZE];

	unique_encode(bytes, unique);
	fwrite(bytes, 1, sizeof(bytes), file);
}

int state_dir_renew_unique(const struct state_dir *state_dir, struct unique *unique)
{
	struct unique renewed = *unique;
	int result = 0;

	renewed.ceiling += UNIQUE_STEP;
	if (renewed.ceiling >> UNIQUE_BITS != 0 ||
	    (unique->ceiling == 0 &&
	     getrandom(renewed.key, sizeof(renewed.key), GRND_NONBLOCK) < 0))
		result = -ENOBUFS;
	else if (state_dir->directory)
		result = file_replace(state_dir->fd, UNIQUE_FILE, unique_write, &renewed);
	if (result == 0)
		*unique = renewed;
	return result;
}

static int state_dir_load_file(const struct state_dir *state_dir, const char *name, struct bus *bus,
                               int (*parse)(struct bus *, const void *, size_t))
{
	AUTO_CLOSE int fd = openat(state_dir->fd, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	CLEANUP(mapping_close) struct mapping file = { 0 };

	if (fd < 0 && errno == ENOENT)
		return 0;

	int result = fd < 0 ? -errno : mapping_open(&file, fd);

	if (result == 0)
		result = parse(bus, file.bytes, file.size);
	if (result < 0)
		log_line("cannot load %s/%s: %s. It is untouched; move it away to start without it",
		         state_dir->directory, name, load_failure(result));
	return result;
}

int state_dir_load(struct state_dir *state_dir, const char *directory, struct bus *bus)
{
	state_dir->directory = directory;
	if (!directory)
		return 0;

	int result = state_dir_open(state_dir);

	if (result == 0)
		result = state_dir_load_file(state_dir, UNIQUE_FILE, bus, unique_read);
	return result < 0 ? result
	                  : state_dir_load_file(state_dir, QUEUES_FILE, bus, snapshot_read);
}

int state_dir_commit(const struct state_dir *state_dir)
{
	if (!state_dir->directory ||
	    (unlinkat(state_dir->fd, QUEUES_FILE, 0) == 0 ? fsync(state_dir->fd) == 0
	                                                  : errno == ENOENT))
		return 0;

	int error = errno;

	log_line("cannot remove %s/" QUEUES_FILE ": %s", state_dir->directory, strerror(error));
	return -error;
}

static void state_dir_write(FILE *file, void *bus)
{
	snapshot_write(bus, file);
}

int state_dir_save(const struct state_dir *state_dir, struct bus *bus)
{
	struct snapshot_tally tally = snapshot_write(bus, NULL);
	uint64_t queued = tally.saved + tally.lost;

	if (queued == 0)
		return 0;
	if (!state_dir->directory) {
		log_line("queued datagrams lost: %" PRIu64 "; dgramd --state-dir would keep them",
		         queued);
		return 0;
	}

	int result = file_replace(state_dir->fd, QUEUES_FILE, state_dir_write, bus);

	if (result < 0)
		log_line("cannot write %s/" QUEUES_FILE ": %s; queued datagrams lost: %" PRIu64,
		         state_dir->directory, strerror(-result), queued);
	return result;
}
