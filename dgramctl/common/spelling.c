#include "dgramctl/common/spelling.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

#include "util/macros.h"

#define WORD_MAX 32 /* no longer word is compared */
#define LETTERS_PER_SLIP 3

static bool letters_match(char typed, char letter)
{
	return tolower((unsigned char)typed) == letter;
}

/* How many letters must be added, dropped, changed, or swapped with their neighbour. */
static size_t edit_distance(const char *typed, const char *word)
{
	size_t rows = strlen(typed), columns = strlen(word);
	size_t cost[WORD_MAX + 1][WORD_MAX + 1] = { 0 }; /* between the starts of the two */

	for (size_t i = 0; i <= WORD_MAX; i++)
		cost[i][0] = cost[0][i] = i;
	for (size_t i = 1; i <= rows; i++) {
		for (size_t j = 1; j <= columns; j++) {
			size_t changed =
				cost[i - 1][j - 1] + !letters_match(typed[i - 1], word[j - 1]);

			cost[i][j] = MIN(changed, MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
			if (i > 1 && j > 1 && letters_match(typed[i - 1], word[j - 2]) &&
			    letters_match(typed[i - 2], word[j - 1]))
				cost[i][j] = MIN(cost[i][j], cost[i - 2][j - 2] + 1);
		}
	}
	return cost[rows][columns];
}

void spelling_offer(struct spelling *spelling, const char *word)
{
	const char *typed = spelling->typed;
	size_t length = strlen(typed);

	if (length < 2 || length > WORD_MAX || strlen(word) > WORD_MAX)
		return;

	size_t distance = edit_distance(typed, word);
	/* As "recv" is for "receive": letters were left out, but not the first. */
	bool shortened = letters_match(*typed, *word) && length + distance == strlen(word);

	if ((shortened || distance <= length / LETTERS_PER_SLIP) &&
	    (!spelling->closest || distance < spelling->distance)) {
		spelling->closest = word;
		spelling->distance = distance;
	}
}
