/*
 * The broker's memory, counting its files: those beside its socket, and the memfds that it maps.
 *
 * Each such file counts once, by its allocated blocks, in place of those of its pages that are
 * resident in the broker. So a page that only a client has touched counts too.
 */
#include <ftw.h>
#include <glob.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/bench/bench.h"
#include "util/cleanup.h"

#define BLOCKS_PER_KIB 2
#define WALK_DESCRIPTORS 8
#define MEMFD_PREFIX "/memfd:"

static void *counted; /* a tree of the files so far, each as its struct stat */
static double counted_kib;

static int file_compare(const void *first, const void *second)
{
	const struct stat *a = first, *b = second;

	if (a->st_dev != b->st_dev)
		return a->st_dev < b->st_dev ? -1 : 1;
	return (a->st_ino > b->st_ino) - (a->st_ino < b->st_ino);
}

static void file_count(const struct stat *file)
{
	if (tfind(file, &counted, file_compare))
		return;

	struct stat *copy = malloc(sizeof(*copy));

	if (!copy || !tsearch(memcpy(copy, file, sizeof(*copy)), &counted, file_compare))
		testbed_fail("there is no memory to list the broker's files");
	counted_kib += (double)file->st_blocks / BLOCKS_PER_KIB;
}

static int entry_count(const char *path, const struct stat *file, int type, struct FTW *walk)
{
	(void)path, (void)walk;
	if (type == FTW_F)
		file_count(file);
	return 0;
}

static bool starts_with(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Takes the first line of a mapping in smaps. Counts its file and returns true, if it is ours. */
static bool mapping_count(char *line, const char *folder)
{
	char *path = strchr(line, '/'), *rest, link[96];
	struct stat file;

	if (!path || !(starts_with(path, MEMFD_PREFIX) || starts_with(path, folder)))
		return false;

	unsigned long start = strtoul(line, &rest, 16), end = strtoul(rest + 1, NULL, 16);

	/* Only root may follow this link, but it also leads to a file that has no name. */
	snprintf(link, sizeof(link), "/proc/%d/map_files/%lx-%lx", dgram_broker, start, end);
	path[strcspn(path, "\n")] = '\0';
	if (stat(link, &file) < 0 && stat(path, &file) < 0)
		return false;
	file_count(&file);
	return true;
}

/* The KiB of the line "Label: N kB", or 0 for any other line. */
static double field_of(const char *line, const char *label)
{
	return starts_with(line, label) ? strtod(line + strlen(label), NULL) : 0;
}

/* Counts the mapped files, and returns the resident KiB that are not theirs. */
static double mappings_count(void)
{
	AUTO_FREE char *folder = getcwd(NULL, 0);
	char line[2 * PATH_MAX];
	bool file_counted = false;
	double resident = 0;

	snprintf(line, sizeof(line), "/proc/%d/smaps", dgram_broker);

	FILE *smaps = fopen(line, "re");

	if (!folder || !smaps)
		testbed_fail("cannot read %s: %s", line, strerror(errno));
	while (fgets(line, sizeof(line), smaps)) {
		if (line[strspn(line, "0123456789abcdef")] == '-')
			file_counted = mapping_count(line, folder);
		else
			resident += field_of(line, file_counted ? "Anonymous:" : "Rss:");
	}
	fclose(smaps);
	return resident;
}

struct memory memory_at_rest(void)
{
	struct memory memory = { .resident = (double)testbed_memory_at_rest(dgram_broker) };

	counted_kib = 0;
	memory.total = mappings_count();
	MUST(nftw(".", entry_count, WALK_DESCRIPTORS, FTW_PHYS));
	memory.total += counted_kib;
	tdestroy(counted, free);
	counted = NULL;
	return memory;
}

bool memory_is_complete(void)
{
	struct stat file;
	glob_t links;

	if (glob("/proc/self/map_files/*", 0, NULL, &links) != 0)
		return false;

	bool followed = stat(links.gl_pathv[0], &file) == 0;

	globfree(&links);
	return followed;
}
