/*
 * invariant() states what the code itself guarantees, and never what a client or a file must do.
 *
 * Only a build with -Dinvariants=true checks it, as those for the tests and fuzzers do. Unlike
 * assert() it is off unless asked for, so no packager's flags can make a library abort.
 */
#pragma once

#include <assert.h>

#ifdef CHECK_INVARIANTS
#define invariant(condition) assert(condition)
#else
#define invariant(condition) ((void)(0 && (condition)))
#endif
