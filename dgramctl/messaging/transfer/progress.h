/* One line on stderr that says how far a stream has come, if a person is there to read it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct progress {
	bool wanted;
	uint64_t total; /* 0 if it is not known */
	uint64_t started, shown_at;
};

/* `fd` is where the data comes from or goes. If that is a terminal, the line would spoil it. */
struct progress progress_start(int fd);

void progress_show(struct progress *progress, uint64_t bytes);
void progress_end(struct progress *progress, uint64_t bytes);
