/*
 * The life of a handle. Every handle is in one registry, so that fork() can leave the child none of
 * the parent's connections and exit() can send what was gathered.
 */
#pragma once

#include <stdbool.h>

#include "util/macros.h"

/* The least number, and so the last to run, that the compiler leaves to programs. */
#define LAST_DESTRUCTOR __attribute__((destructor(101)))

/* For a LAST_DESTRUCTOR: is dlclose() removing a plug-in that has the static library in it? */
INTERNAL bool registry_unloading(void);
