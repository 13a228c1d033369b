/*
 * The whole screen of the terminal at stdout, borrowed.
 *
 * It is given back as it was found when a signal ends or suspends the process, and taken again by
 * the next drawing.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum terminal_event {
	TERMINAL_TIME_UP,
	TERMINAL_STALE, /* it needs drawing again */
	TERMINAL_QUIT,
};

/* False if stdout is not a terminal that can move its cursor. */
bool terminal_open(void);
void terminal_close(void);

size_t terminal_height(void);

/* Replaces the screen with as much of some escaped lines as fits. Returns 0 or -errno. */
int terminal_draw(const char *text);

enum terminal_event terminal_wait(uint64_t deadline);
