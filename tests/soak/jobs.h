#pragma once

#include <stdint.h>

/* Passes `count` jobs through the open testbed under so many blows, and prints the verdict. */
void jobs_soak(uint64_t count, uint64_t blows);
