#include "broker/io/state_dir.h"

#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>

#include "broker/engine/snapshot_read.h"
#include "broker/engine/snapshot_write.h"
#include "util/bytes.h"
#include "util/checksum.h"
#include "util/cleanup.h"
#include "util/owned_fd.h"
#include "util/program/file.h"
#include "util/program/lock_file.h"
#include "util/program/log.h"

#define QUEUES_FILE "queues"
#define TAKEN_FILE "queues.taken" /* while it is being loaded */
#define UNIQUE_FILE "unique"
#define UNIQUE_MAGIC "DGRMUNIQ"
#define UNIQUE_VERSION 1
#define UNIQUE_FILE_SIZE 40
#define UNIQUE_STEP (UINT64_C(1) << 32) /* numbers that one write to the disk reserves */
#define DAMAGED_FILES_MAX 9             /* of one name; a further one replaces the last */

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

static int unique_read(struct unique *unique, const void *bytes, size_t size)
{
	struct reader reader = reader_over(bytes, size);
	const void *magic = read_bytes(&reader, strlen(UNIQUE_MAGIC));
	uint8_t expected[UNIQUE_FILE_SIZE];

	if (read_u32(&reader) > UNIQUE_VERSION &&
	    memcmp(magic, UNIQUE_MAGIC, strlen(UNIQUE_MAGIC)) == 0)
		return -EPROTONOSUPPORT;
	unique->key[0] = read_u64(&reader);
	unique->key[1] = read_u64(&reader);
	unique->next = unique->ceiling = read_u64(&reader);
	unique_encode(expected, unique);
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
	else if (state_dir->writable)
		result = file_replace(state_dir->fd, UNIQUE_FILE, unique_write, &renewed);
	if (result == 0)
		*unique = renewed;
	return result;
}

/* Returns 0, -EBUSY if another broker has the directory, or -errno if it is not writable. */
static int state_dir_lock(struct state_dir *state_dir)
{
	mkdir(state_dir->directory, 0700);
	if (state_dir->fd < 0)
		state_dir->fd = open(state_dir->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	int result = state_dir->fd < 0 ? -errno : lock_file_take(state_dir->fd, 0);

	return result == 0 && faccessat(state_dir->fd, ".", W_OK, 0) < 0 ? -errno : result;
}

/* Returns 0 or -errno, which is -ENOENT if there is no such file. */
static int state_dir_map(const struct state_dir *state_dir, const char *name, struct mapping *file)
{
	AUTO_CLOSE int fd = openat(state_dir->fd, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK);

	return fd < 0 ? -errno : mapping_open(file, fd);
}

/* Renames a file that cannot be used, for the reason in `cause`. Returns 0 or -errno. */
static int state_dir_set_aside(const struct state_dir *state_dir, const char *present,
                               const char *name, int cause, struct bus *bus)
{
	char aside[NAME_MAX + 1];
	int number = 0;

	do
		snprintf(aside, sizeof(aside), "%s.damaged.%d", name, ++number);
	while (number < DAMAGED_FILES_MAX && faccessat(state_dir->fd, aside, F_OK, 0) == 0);
	if (renameat(state_dir->fd, present, state_dir->fd, aside) < 0)
		return -errno;
	bus->counters.damaged_files++;
	log_line("cannot use %s/%s as it is: %s. It is kept as %s", state_dir->directory, name,
	         cause == -EBADMSG ? "it is damaged" : strerror(-cause), aside);
	return 0;
}

static int state_dir_refuse_newer(const struct state_dir *state_dir, const char *name)
{
	log_line("cannot load %s/%s: a newer dgramd wrote it. It is untouched; move it away to "
	         "start "
	         "without it",
	         state_dir->directory, name);
	return -EPROTONOSUPPORT;
}

/* Without its file, the numbers get a new key, which makes a repeat very unlikely. */
static int state_dir_load_unique(const struct state_dir *state_dir, struct bus *bus)
{
	CLEANUP(mapping_close) struct mapping file = { 0 };
	struct unique unique = { 0 };
	int result = state_dir_map(state_dir, UNIQUE_FILE, &file);

	if (result == 0)
		result = unique_read(&unique, file.bytes, file.size);
	if (result == -EPROTONOSUPPORT)
		return state_dir_refuse_newer(state_dir, UNIQUE_FILE);
	if (result == 0 && state_dir->writable)
		bus->unique = unique;
	else if (result != -ENOENT && state_dir->writable)
		state_dir_set_aside(state_dir, UNIQUE_FILE, UNIQUE_FILE, result, bus);
	return 0;
}

static bool state_dir_has_newer_queues(const struct state_dir *state_dir)
{
	CLEANUP(mapping_close) struct mapping file = { 0 };

	return state_dir_map(state_dir, QUEUES_FILE, &file) == 0 &&
	       snapshot_check(file.bytes, file.size) == -EPROTONOSUPPORT;
}

int state_dir_open(struct state_dir *state_dir, const char *directory, struct bus *bus)
{
	state_dir->directory = directory;
	if (!directory)
		return 0;

	int result = state_dir_lock(state_dir);

	if (result == -EBUSY) {
		log_line("cannot use the state directory %s: another broker has it", directory);
		return result;
	}
	state_dir->writable = result == 0;
	if (!state_dir->writable) {
		bus->counters.unwritable_files++;
		log_line(
			"cannot write to the state directory %s: %s. Unless that is mended, a stop "
			"will lose the queues",
			directory, strerror(-result));
	}
	if (state_dir->fd < 0)
		return 0;
	return state_dir_has_newer_queues(state_dir)
	               ? state_dir_refuse_newer(state_dir, QUEUES_FILE)
	               : state_dir_load_unique(state_dir, bus);
}

/* Queues what is sound in a file whose check gave `fault`. */
static void state_dir_restore(const struct mapping *file, int fault, struct bus *bus)
{
	if (fault == -EBADMSG) {
		struct snapshot_tally tally = snapshot_salvage(bus, file->bytes, file->size);

		log_line("saved datagrams that are sound: %" PRIu64
		         "; lost to the damage: at least %" PRIu64,
		         tally.saved, tally.lost);
	} else if (fault == 0) {
		snapshot_read(bus, file->bytes, file->size);
	}
	if (bus->counters.unrestored > 0)
		log_line("there is not enough memory or quota; saved datagrams lost: %" PRIu64,
		         bus->counters.unrestored);
	if (bus->counters.unrestored_topics > 0)
		log_line("saved subscriptions and retained values lost: %" PRIu64,
		         bus->counters.unrestored_topics);
}

uint64_t state_dir_load(struct state_dir *state_dir, struct bus *bus, uint64_t known_file)
{
	CLEANUP(mapping_close) struct mapping file = { 0 };

	if (state_dir->fd < 0)
		return 0;
	/* A broker that was killed may have left any of these. */
	unlinkat(state_dir->fd, QUEUES_FILE ".new", 0);
	unlinkat(state_dir->fd, UNIQUE_FILE ".new", 0);
	if (faccessat(state_dir->fd, QUEUES_FILE, F_OK, AT_SYMLINK_NOFOLLOW) < 0)
		renameat(state_dir->fd, TAKEN_FILE, state_dir->fd, QUEUES_FILE);

	AUTO_CLOSE int fd = openat(state_dir->fd, QUEUES_FILE, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	int fault = fd < 0 ? -errno : 0;
	bool is_known = fd >= 0 && fd_inode(fd) == known_file;

	state_dir->loaded = fault == -ENOENT;
	if (state_dir->loaded)
		return 0;
	if (fault == 0 && !is_known && (fault = mapping_open(&file, fd)) == 0)
		fault = snapshot_check(file.bytes, file.size);
	/* A file that can be renamed can be removed. */
	if (fault == -ENOMEM ||
	    renameat(state_dir->fd, QUEUES_FILE, state_dir->fd, TAKEN_FILE) < 0) {
		log_line("cannot take %s/" QUEUES_FILE ": %s. Its datagrams wait there for a later "
		         "start, so that none comes twice",
		         state_dir->directory, strerror(fault == -ENOMEM ? ENOMEM : errno));
		return 0;
	}
	state_dir->loaded = state_dir->taken = true;
	state_dir->fault = fault;
	if (!is_known)
		state_dir_restore(&file, fault, bus);
	return fd < 0 || is_known ? 0 : fd_inode(fd);
}

uint64_t state_dir_load_late(struct state_dir *state_dir, struct bus *bus)
{
	return state_dir->loaded || state_dir_lock(state_dir) < 0
	               ? 0
	               : state_dir_load(state_dir, bus, 0);
}

void state_dir_release(struct state_dir *state_dir, struct bus *bus)
{
	if (!state_dir->taken)
		return;
	state_dir->taken = false;
	if (state_dir->fault == 0 ||
	    state_dir_set_aside(state_dir, TAKEN_FILE, QUEUES_FILE, state_dir->fault, bus) < 0)
		unlinkat(state_dir->fd, TAKEN_FILE, 0);
	if (fsync(state_dir->fd) < 0)
		log_line("cannot sync %s: %s. After a power cut, saved datagrams may come again",
		         state_dir->directory, strerror(errno));
}

struct save {
	struct bus *bus;
	state_dir_announcer *announce;
	void *context;
};

static void state_dir_write(FILE *file, void *context)
{
	const struct save *save = context;

	save->announce(save->context, fd_inode(fileno(file)));
	snapshot_write(save->bus, file);
}

int state_dir_save(struct state_dir *state_dir, struct bus *bus, state_dir_announcer *announce,
                   void *context)
{
	struct save save = { bus, announce, context };
	/* Queues that were left in the directory must not be overwritten. */
	int result = state_dir->loaded ? 0 : state_dir_lock(state_dir);

	if (result == 0)
		result = state_dir->loaded
		                 ? file_replace(state_dir->fd, QUEUES_FILE, state_dir_write, &save)
		                 : -EEXIST;
	if (result < 0)
		log_line("cannot write %s/" QUEUES_FILE ": %s", state_dir->directory,
		         strerror(-result));
	return result;
}

void state_dir_report_unsaved(const struct state_dir *state_dir, struct bus *bus,
                              const char *journal)
{
	struct snapshot_tally tally = snapshot_write(bus, NULL);
	const char *advice = state_dir->directory ? "" : "; dgramd --state-dir would keep them";
	uint64_t queued = tally.saved + tally.lost;
	size_t topics = snapshot_topic_count(bus);

	if (journal && tally.saved > 0)
		log_line("queued datagrams left in %s until a reboot: %" PRIu64 "%s", journal,
		         tally.saved, advice);
	if (!journal && queued > 0)
		log_line("queued datagrams lost: %" PRIu64 "%s", queued, advice);
	if (!journal && topics > 0)
		log_line("subscriptions and retained values lost: %zu%s", topics, advice);
}
