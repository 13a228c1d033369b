#include "broker/store.h"

#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "base/cleanup.h"
#include "broker/core/snapshot.h"
#include "support/file.h"
#include "support/log.h"

#define QUEUES_FILE "queues"

static int store_open(struct store *store)
{
	mkdir(store->directory, 0700);
	store->fd = open(store->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (store->fd >= 0 && faccessat(store->fd, ".", W_OK, 0) == 0 &&
	    flock(store->fd, LOCK_EX | LOCK_NB) == 0)
		return 0;

	int error = errno;

	log_line("cannot use the state directory %s: %s", store->directory,
	         error == EWOULDBLOCK ? "another broker has it" : strerror(error));
	return -error;
}

static const char *load_failure(int result)
{
	if (result == -EPROTONOSUPPORT)
		return "a newer dgramd wrote it";
	return result == -EBADMSG ? "it is damaged" : strerror(-result);
}

int store_load(struct store *store, struct bus *bus)
{
	int result = store->directory ? store_open(store) : 0;

	if (!store->directory || result < 0)
		return result;

	AUTO_CLOSE int fd = openat(store->fd, QUEUES_FILE, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	CLEANUP(mapping_close) struct mapping file = { 0 };

	if (fd < 0 && errno == ENOENT)
		return 0;
	result = fd < 0 ? -errno : mapping_open(&file, fd);
	if (result == 0)
		result = snapshot_read(bus, file.bytes, file.size);
	if (result < 0)
		log_line("cannot load %s/" QUEUES_FILE
		         ": %s. It is untouched; move it away to start without its datagrams",
		         store->directory, load_failure(result));
	return result;
}

int store_commit(const struct store *store)
{
	if (!store->directory ||
	    (unlinkat(store->fd, QUEUES_FILE, 0) == 0 ? fsync(store->fd) == 0 : errno == ENOENT))
		return 0;

	int error = errno;

	log_line("cannot remove %s/" QUEUES_FILE ": %s", store->directory, strerror(error));
	return -error;
}

static void store_write(FILE *file, void *bus)
{
	snapshot_write(bus, file);
}

int store_save(const struct store *store, struct bus *bus)
{
	struct snapshot_tally tally = snapshot_write(bus, NULL);
	uint64_t queued = tally.saved + tally.lost;

	if (queued == 0)
		return 0;
	if (!store->directory) {
		log_line("%" PRIu64 " queued datagrams are lost; --state-dir would keep them",
		         queued);
		return 0;
	}

	int result = file_replace(store->fd, QUEUES_FILE, store_write, bus);

	if (result < 0)
		log_line("cannot write %s/" QUEUES_FILE ", so %" PRIu64
		         " queued datagrams are lost: %s",
		         store->directory, queued, strerror(-result));
	return result;
}
