/* A progress line on stderr, if stderr is a terminal. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct progress {
	bool wanted;
	uint64_t total; /* 0 if it is not known */
	uint64_t started, shown_at;
};

/* `fd` is the data's source or destination. If `fd` is a terminal, no progress is shown. */
struct progress progress_start(int fd);

void progress_show(struct progress *progress, uint64_t bytes);
void progress_end(struct progress *progress, uint64_t bytes);
