/*
 * The method Exec. It runs nothing, but tells the caller how to run what a path names: by invoking
 * an executable object, or by its own execve() on a descriptor for the file.
 */
#pragma once

#include "libdgram-cap/core/call.h"

INTERNAL int fs_exec(dgram_cap *self, const struct call *call);
