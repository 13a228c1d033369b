/*
 * A malloc() that fails as a plan says. It replaces libc's in any program that links it, so the
 * allocations of libc, libevent and SQLite fail too.
 */
#pragma once

#include <stdatomic.h>

/* Names a file with a plan, which a program then follows from its start to its end. */
#define PLAN_VARIABLE "DGRAM_TEST_ALLOCATION_PLAN"

struct allocation_plan {
	atomic_uint first, last; /* the allocations that fail, counted from 1 */
	atomic_uint asked;
	atomic_uint failed;
	atomic_uint live; /* made under this plan, and not yet freed */
};

/* Applies a plan to this process's allocations from now on. With NULL, none fails or is counted. */
void allocator_follow(struct allocation_plan *plan);
