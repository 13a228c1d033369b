/*
 * Full-screen drawing on the terminal at stdout.
 *
 * The screen and its modes are restored when a signal ends or suspends the process. The next
 * terminal_draw() takes the screen again.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum terminal_event {
	TERMINAL_TIME_UP,
	TERMINAL_STALE, /* the screen needs redrawing */
	TERMINAL_QUIT,
};

/* False if stdout is not a terminal that can move its cursor. */
bool terminal_open(void);
void terminal_close(void);

size_t terminal_height(void);

/* Replaces the screen with as much of `text`, which is escaped, as fits. Returns 0 or -errno. */
int terminal_draw(const char *text);

enum terminal_event terminal_wait(uint64_t deadline);
