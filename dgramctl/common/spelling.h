/* Finding the word that a mistyped one was meant to be. */
#pragma once

#include <stddef.h>

/* Set `typed`, and zero the rest. */
struct spelling {
	const char *typed;
	const char *closest; /* NULL while no word has been close enough */
	size_t distance;
};

/* Makes `word` the closest, if it is close and closer than those before it. */
void spelling_offer(struct spelling *spelling, const char *word);
