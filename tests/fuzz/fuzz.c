#include "tests/fuzz/fuzz.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>

#include "util/program/file.h"
#include "util/program/io.h"

#define DAMAGES_MAX 5
#define COPY_MAX 256

static char directory[PATH_MAX];
static DIR *listing;

uint64_t fuzz_number(struct reader *input)
{
	static const uint64_t edges[] = {
		0x7f,       0xff,      0x3ff,      0x400,      0x401,    0xfff,
		0x1000,     0xffff,    0x10000,    INT32_MAX,  1U << 31, UINT32_MAX,
		1ULL << 32, INT64_MAX, 1ULL << 63, UINT64_MAX,
	};
	uint8_t choice = read_u8(input);

	if (choice < 224)
		return choice % 4;
	return choice < 248 ? CHOOSE(input, edges) : read_u64(input);
}

uint64_t fuzz_pause(struct reader *input)
{
	static const uint64_t milliseconds[] = { 0, 1, 1, 50, 50, 1000, 2000, 60000, 300000 };

	return CHOOSE(input, milliseconds) * MILLISECOND;
}

void fuzz_name(struct reader *input, char *name, size_t room)
{
	static const char *const names[] = { "a", "a", "a", "b", "b", "a.b", "a.b/c", "a.", "" };
	size_t length = (size_t)snprintf(name, room, "%s", CHOOSE(input, names));

	if (!fuzz_rarely(input))
		return;

	size_t longer = room - 1 - fuzz_below(input, 12);

	memset(name + length, 'x', longer - length);
	name[longer] = '\0';
}

struct dgram_message fuzz_message(struct reader *input)
{
	unsigned who = read_u8(input), how = read_u8(input);
	uint32_t connection = 1 + who % 5;

	return (struct dgram_message){
		.kind = DGRAM_DATAGRAM,
		.from = { .port = how % 8 == 7 ? 0 : 1000 + how % 2, .site = who >= 240 ? 2 : 0 },
		.sender = { .connection = connection, .uid = connection / 2, .pid = connection },
		.call = how / 64,
	};
}

void fuzz_spoil(struct reader *input, void *bytes, size_t size)
{
	while (fuzz_rarely(input)) {
		size_t at = read_u8(input) % size;

		for (unsigned count = 1 + fuzz_below(input, 8); count > 0 && at < size; count--)
			((uint8_t *)bytes)[at++] = read_u8(input);
	}
}

/* Some files are mostly padding, so a place is the next one that is at or near something. */
static size_t place_choose(struct reader *input, const struct blob *file)
{
	size_t at = read_u16(input) % file->size, slip = fuzz_below(input, 8);

	while (at + slip + 1 < file->size && file->bytes[at] == 0)
		at++;
	return MIN(at + slip, file->size - 1);
}

static void damage_once(struct reader *input, struct blob *file)
{
	size_t at = place_choose(input, file), left = file->size - at;
	unsigned kind = fuzz_below(input, 8);

	if (kind < 4) {
		file->bytes[at] = read_u8(input);
	} else if (kind < 6) {
		uint64_t number = fuzz_number(input);

		memcpy(file->bytes + at, &number, MIN(left, kind == 4 ? 4U : 8U));
	} else if (kind == 6) {
		size_t from = read_u16(input) % file->size;
		size_t count = 1 + fuzz_below(input, COPY_MAX);

		count = MIN(count, MIN(left, file->size - from));
		memmove(file->bytes + at, file->bytes + from, count);
	} else {
		AUTO_BLOB struct blob whole = *file;

		*file = blob_copy(whole.bytes, at);
	}
}

bool fuzz_damage(struct reader *input, struct blob *file)
{
	unsigned count = fuzz_below(input, DAMAGES_MAX + 1);

	for (unsigned i = 0; i < count && file->size > 0; i++)
		damage_once(input, file);
	return count > 0;
}

static void directory_remove(void)
{
	closedir(listing);
	rmdir(directory);
}

const char *fuzz_directory(void)
{
	return directory;
}

struct blob blob_load(const char *name)
{
	AUTO_CLOSE int fd = openat(dirfd(listing), name, O_RDONLY | O_CLOEXEC);
	CLEANUP(mapping_close) struct mapping file = { 0 };

	assert_ok(fd);
	assert_int_equal(mapping_open(&file, fd), 0);
	return blob_copy(file.bytes, file.size);
}

void blob_store(const char *name, struct blob blob)
{
	AUTO_CLOSE int fd =
		openat(dirfd(listing), name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);

	assert_ok(fd);
	assert_int_equal(io_write_all(fd, blob.bytes, blob.size), 0);
}

struct blob blob_copy(const void *bytes, size_t size)
{
	struct blob blob = { malloc(MAX(size, 1)), size };

	assert_non_null(blob.bytes);
	if (size > 0)
		memcpy(blob.bytes, bytes, size);
	return blob;
}

void blob_free(struct blob *blob)
{
	free(blob->bytes);
	*blob = (struct blob){ 0 };
}

static void fuzz_begin(void)
{
	const char *parent = getenv("TMPDIR");

	setenv("CMOCKA_TEST_ABORT", "1", true);
	snprintf(directory, sizeof(directory), "%s/fuzz-XXXXXX", parent ? parent : "/tmp");
	assert_non_null(mkdtemp(directory));
	listing = opendir(directory);
	assert_non_null(listing);
	atexit(directory_remove);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	struct reader input = reader_over(bytes, size);

	if (!listing)
		fuzz_begin();
	fuzz_one(&input);
	rewinddir(listing);
	for (const struct dirent *entry; (entry = readdir(listing));)
		if (entry->d_type != DT_DIR)
			unlinkat(dirfd(listing), entry->d_name, 0);
	return 0;
}
