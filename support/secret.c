#include "support/secret.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "base/cleanup.h"
#include "support/io.h"
#include "support/log.h"

#define UTF8_MARK "\xef\xbb\xbf"

const char *secret_read(struct secret *secret, const char *path)
{
	AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	char text[2 * SECRET_MAX] = "";
	struct stat status;
	size_t size = 0;
	ssize_t got;

	if (fd < 0 || fstat(fd, &status) < 0)
		return strerror(errno);
	while ((got = io_read(fd, text + size, sizeof(text) - size)) > 0)
		size += (size_t)got;
	if (got < 0)
		return strerror((int)-got);

	size_t start = memcmp(text, UTF8_MARK, strlen(UTF8_MARK)) == 0 ? strlen(UTF8_MARK) : 0;

	while (size > start && (text[size - 1] == '\n' || text[size - 1] == '\r'))
		size--;
	size -= start;
	if (size == 0 || size > SECRET_MAX || memchr(text + start, '\n', size) ||
	    memchr(text + start, '\0', size))
		return "it must be one line of 1 to " STRINGIFY(
			SECRET_MAX) " bytes, and not UTF-16";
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

	for (size_t i = 0; i < SMALLER(size, SECRET_MAX); i++)
		difference |= (unsigned char)(secret->bytes[i] ^ offered[i]);
	return difference == 0;
}
