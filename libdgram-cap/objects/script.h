/* The "#!" line with which a script names its interpreter. */
#pragma once

#include "util/macros.h"

#define SCRIPT_LINE_MAX 1024 /* bytes, with the newline */

struct script {
	const char *interpreter;
	const char *argument; /* all the rest of the line, or empty */
	char line[SCRIPT_LINE_MAX + 1];
};

/* Returns 1 if the file is a script, 0 if it is another regular file, or -errno. */
INTERNAL int script_read(struct script *script, int fd);
