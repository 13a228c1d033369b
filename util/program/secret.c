#include "util/program/secret.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "util/cleanup.h"
#include "util/program/io.h"
#include "util/program/log.h"
#include "util/utf8.h"

#define SECRET_FORM "one line of 1 to " STRINGIFY(SECRET_MAX) " bytes"

const char *secret_read(struct secret *secret, const char *path)
{
	AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	char text[2 * SECRET_MAX] = "";
	struct stat status;

	if (fd < 0 || fstat(fd, &status) < 0)
		return strerror(errno);

	ssize_t got = io_read_all(fd, text, sizeof(text));

	if (got < 0)
		return strerror((int)-got);

	size_t size = (size_t)got, start = utf8_mark_size(text, size);

	while (size > start && (text[size - 1] == '\n' || text[size - 1] == '\r'))
		size--;
	size -= start;
	if (size == 0 || size > SECRET_MAX || memchr(text + start, '\n', size) ||
	    memchr(text + start, '\0', size))
		return "it must be " SECRET_FORM ", and not UTF-16";
	if (status.st_mode & S_IROTH)
		log_line("every user can read the secret in %s; 'chmod o-r' ends that", path);
	*secret = (struct secret){ .size = size };
	memcpy(secret->bytes, text + start, size);
	return NULL;
}

bool secret_matches(const struct secret *secret, const char *offered, size_t size)
{
	/* Volatile, so that no compiler can stop at the first difference. */
	volatile size_t difference = secret->size ^ size;

	for (size_t i = 0; i < MIN(size, SECRET_MAX); i++)
		difference |= (unsigned char)(secret->bytes[i] ^ offered[i]);
	return difference == 0;
}
