#include "services/locks/store.h"

#include <fcntl.h>
#include <libgen.h>
#include <sys/stat.h>

#include "util/cleanup.h"
#include "util/program/file.h"
#include "util/program/io.h"
#include "util/program/lock_file.h"

#define GUARD_SUFFIX ".lock"
#define GUARD_PATH_SIZE (PATH_MAX + sizeof(GUARD_SUFFIX))

/* Returns a descriptor or -errno. Whoever else owned the file could forge its content. */
static int file_open_own(const char *path, int flags)
{
	AUTO_CLOSE int fd = open(path, flags | O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
	struct stat status;

	if (fd < 0 || fstat(fd, &status) < 0)
		return -errno;
	return status.st_uid == geteuid() ? fd_take(&fd) : -EPERM;
}

static const char *guard_path(const struct store *store, char path[GUARD_PATH_SIZE])
{
	stpcpy(stpcpy(path, store->path), GUARD_SUFFIX);
	return path;
}

static int store_guard(struct store *store)
{
	char path[GUARD_PATH_SIZE];

	store->guard = file_open_own(guard_path(store, path), O_CREAT);
	return store->guard < 0 ? store->guard : lock_file_take(store->guard, LOCK_FILE_WAIT_MS);
}

static void header_print(FILE *file, void *header)
{
	uint8_t bytes[LEDGER_RECORD_SIZE];

	ledger_encode_header(bytes, header);
	fwrite(bytes, sizeof(bytes), 1, file);
}

/* Puts a file of no slots in place of any that there is. */
static int store_create(struct store *store, uint64_t token)
{
	char path[PATH_MAX];
	const char *slash = strrchr(store->path, '/');

	memcpy(path, store->path, sizeof(path));

	AUTO_CLOSE int directory = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	store->header.ceiling = token;

	int result = directory < 0 ? -errno
	                           : file_replace(directory, slash ? slash + 1 : store->path,
	                                          header_print, &store->header);

	if (result < 0)
		return result;
	fd_close(&store->fd);
	store->fd = file_open_own(store->path, 0);
	return MIN(store->fd, 0);
}

static int store_load(struct store *store, struct locks *locks)
{
	CLEANUP(mapping_close) struct mapping file = { 0 };

	store->fd = file_open_own(store->path, 0);
	if (store->fd < 0)
		return store->fd == -ENOENT ? 0 : store->fd;

	int result = mapping_open(&file, store->fd);

	return result < 0 ? result : ledger_load(locks, &store->header, file.bytes, file.size);
}

int store_open(struct store *store, struct locks *locks)
{
	int result = store_guard(store);

	boot_identify(store->header.boot);
	if (result == 0)
		result = store_load(store, locks);
	if (result == 0 && store->header.slots == 0)
		result = store_create(store, locks->token);

	/* A service that was killed as it raised the ceiling has left that unsynced. */
	store->header.ceiling = MIN(store->header.ceiling, locks->token);
	if (result < 0)
		store_close(store);
	return result;
}

/* The header is block 0, and slot N is block N + 1. */
static int blocks_write(const struct store *store, uint32_t first, const void *bytes, size_t size)
{
	ssize_t written = pwrite(store->fd, bytes, size, (off_t)first * LEDGER_RECORD_SIZE);

	if (written < 0)
		return -errno;
	return (size_t)written == size ? 0 : -ENOSPC;
}

static int header_write(struct store *store, struct ledger_header header)
{
	uint8_t bytes[LEDGER_RECORD_SIZE];

	ledger_encode_header(bytes, &header);

	int result = blocks_write(store, 0, bytes, sizeof(bytes));

	if (result == 0)
		store->header = header;
	return result;
}

/* The table takes the lowest free slot, so one step is always enough. */
int store_reserve(struct store *store, uint32_t slot, uint64_t token)
{
	struct ledger_header grown = store->header;
	uint8_t records[STORE_GROWTH][LEDGER_RECORD_SIZE];

	if (store->fd < 0 || slot < grown.slots)
		return 0;
	for (size_t i = 0; i < STORE_GROWTH; i++)
		ledger_encode_record(records[i], NULL, token);

	int result = blocks_write(store, grown.slots + 1, records, sizeof(records));

	grown.slots = MIN(grown.slots + STORE_GROWTH, LOCKS_CLAIMS_MAX);
	return result < 0 ? result : header_write(store, grown);
}

static int ceiling_raise(struct store *store, uint64_t token)
{
	struct ledger_header raised = store->header;

	raised.ceiling = token + STORE_TOKEN_STEP;

	int result = header_write(store, raised);

	return result == 0 && fdatasync(store->fd) < 0 ? -errno : result;
}

int store_record(struct store *store, uint32_t slot, const struct turn *turn, uint64_t token)
{
	uint8_t bytes[LEDGER_RECORD_SIZE];

	if (store->fd < 0)
		return 0;

	int result = token > store->header.ceiling ? ceiling_raise(store, token) : 0;

	ledger_encode_record(bytes, turn, token);
	return result < 0 ? result : blocks_write(store, slot + 1, bytes, sizeof(bytes));
}

void store_remove(const struct store *store)
{
	char path[GUARD_PATH_SIZE];

	if (store->fd >= 0 && unlink(store->path) == 0)
		unlink(guard_path(store, path));
}

void store_close(struct store *store)
{
	fd_close(&store->fd);
	fd_close(&store->guard);
}
