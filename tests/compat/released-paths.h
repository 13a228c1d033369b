/* The tests/paths.h of a release's own tests. With it, run.sh chooses the programs they start. */
#pragma once

#include <stdlib.h>

#define PROGRAM_PATH getenv("COMPAT_PROGRAM_PATH")
#define PROGRAM_FILES getenv("COMPAT_PROGRAM_FILES")
#define BUILD_DIRECTORY getenv("COMPAT_BUILD")
#define LIBRARY_DIRECTORY BUILD_DIRECTORY
#define NATS_SERVER "nats-server"
#define WITH_SQLITE 1
