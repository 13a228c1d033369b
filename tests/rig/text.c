#include "tests/rig/text.h"

#include <dirent.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/stat.h>

#include "tests/rig/rig.h"

struct kept {
	struct kept *next;
	void *memory;
};

/* Never freed: the test's process ends soon, and what is reachable is no leak. */
static struct kept *_Atomic all_kept;

void *keep(void *memory)
{
	struct kept *kept = malloc(sizeof(*kept));

	if (!kept || !memory)
		FAIL("out of memory");
	kept->memory = memory;
	kept->next = atomic_exchange(&all_kept, kept);
	return memory;
}

const char *text_format(const char *format, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, format);
	assert_ok(vasprintf(&text, format, arguments));
	va_end(arguments);
	return keep(text);
}

size_t text_count(const char *text, const char *part)
{
	size_t count = 0;

	for (text = strstr(text, part); text; text = strstr(text + strlen(part), part))
		count++;
	return count;
}

const char *working_path(const char *name)
{
	return text_format("%s/%s", (char *)keep(getcwd(NULL, 0)), name);
}

static FILE *file_open(const char *path, const char *mode)
{
	FILE *file = fopen(path, mode);

	if (!file)
		FAIL("cannot open %s: %s", path, strerror(errno));
	return file;
}

const char *file_read(const char *path)
{
	FILE *file = file_open(path, "re");
	char *text = NULL;
	size_t size = 0;
	FILE *copy = open_memstream(&text, &size);
	char block[BUFSIZ];

	assert_non_null(copy);
	while (!feof(file) && !ferror(file))
		fwrite(block, 1, fread(block, 1, sizeof(block), file), copy);
	fclose(file);
	assert_ok(fclose(copy));
	return keep(text);
}

void file_write(const char *path, const char *text)
{
	FILE *file = file_open(path, "we");

	assert_ok(fputs(text, file));
	assert_ok(fclose(file));
}

bool file_exists(const char *path)
{
	struct stat status;

	return lstat(path, &status) == 0;
}

size_t directory_size(const char *path)
{
	DIR *directory = opendir(path);
	size_t count = 0;

	if (!directory)
		FAIL("cannot list %s: %s", path, strerror(errno));
	while (readdir(directory))
		count++;
	closedir(directory);
	return count - 2; /* "." and ".." */
}
