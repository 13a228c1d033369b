#include "tests/rig/check.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void check_fail(const char *file, int line, const char *format, ...)
{
	va_list arguments;

	fprintf(stderr, "%s:%d: ", file, line);
	va_start(arguments, format);
	vfprintf(stderr, format, arguments);
	va_end(arguments);
	fputc('\n', stderr);
	abort();
}

void check_errno(long long result, int expected, const char *call, const char *file, int line)
{
	int error = result < 0 ? errno : 0;

	if (error != expected || (result < 0 && error == 0))
		check_fail(file, line, "%s gave %lld (%s), but should give: %s", call, result,
		           strerror(error), strerror(expected));
}

void check_contains(const char *text, const char *part, const char *file, int line)
{
	if (!strstr(text, part))
		check_fail(file, line, "\"%s\" is not in \"%s\"", part, text);
}

void check_again(uint64_t give_up, const char *condition, const char *file, int line)
{
	if (clock_now() > give_up)
		check_fail(file, line, "waited in vain until %s", condition);
	usleep(MILLISECOND);
}
