#include "dgramctl/messaging/transfer/progress.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/macros.h"

#define REDRAW_MS 200
#define MEBIBYTE 1048576.0

struct progress progress_start(int fd)
{
	struct progress progress = { .wanted = isatty(STDERR_FILENO) && !isatty(fd) };
	off_t place = fd == STDIN_FILENO ? lseek(fd, 0, SEEK_CUR) : -1;
	struct stat file;

	if (place >= 0 && fstat(fd, &file) == 0 && file.st_size > place)
		progress.total = (uint64_t)(file.st_size - place);
	progress.started = progress.shown_at = clock_now();
	return progress;
}

static void progress_draw(struct progress *progress, uint64_t bytes, const char *ending)
{
	if (!progress->wanted)
		return;
	progress->shown_at = clock_now();

	pid_t foreground = tcgetpgrp(STDERR_FILENO);
	double amount = (double)bytes / MEBIBYTE;
	double seconds = (double)MAX(progress->shown_at - progress->started, 1) / SECOND;
	char percent[sizeof("  100%")] = "";

	/* A background job would write over the prompt. */
	if (foreground > 0 && foreground != getpgrp())
		return;
	if (progress->total > 0 && bytes <= progress->total)
		snprintf(percent, sizeof(percent), "  %3.0f%%",
		         100 * (double)bytes / (double)progress->total);
	fprintf(stderr, "\r%9.1f MiB  %7.1f MiB/s%-6s%s", amount, amount / seconds, percent,
	        ending);
}

void progress_show(struct progress *progress, uint64_t bytes)
{
	if (clock_now() - progress->shown_at >= REDRAW_MS * MILLISECOND)
		progress_draw(progress, bytes, "");
}

void progress_end(struct progress *progress, uint64_t bytes)
{
	progress_draw(progress, bytes, "\n");
}
