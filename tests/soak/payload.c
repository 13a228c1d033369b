#include "tests/soak/payload.h"

#include <dgram.h>
#include <string.h>

#include "util/macros.h"
#include "util/siphash.h"

#define SIZE_BITS 25 /* enough for the highest limit */

size_t payload_size(uint32_t entry, unsigned port, size_t limit)
{
	uint64_t hash = siphash((const uint64_t[]){ port, 0 }, &entry, sizeof(entry));
	size_t kind = hash & 0xff, draw = (uint32_t)(hash >> 32);

	if (kind == 0)
		return limit - draw % 2;
	if (kind < 16)
		return draw % ENTRY_SIZE;
	if (kind < 64)
		return (1 + draw % 3) * DGRAM_LEN - 1 + draw / 3 % 3;

	size_t bits = SIZE_BITS - 1;

	while (limit >> bits == 0)
		bits--;
	/* Of two powers of two the lower is taken, or the longest messages would take all the time.
	 */
	return draw %
	       ((size_t)1 << (bits - MAX((hash >> 8 & 0xff) % bits, (hash >> 16 & 0xff) % bits)));
}

/* The step is odd, so no two words of a payload are the same. */
static uint32_t payload_word(size_t offset, uint32_t entry, unsigned port)
{
	return entry + (uint32_t)(offset / ENTRY_SIZE) * (2 * port + 1) * 0x9e3779b1;
}

void payload_make(char *bytes, size_t size, uint32_t entry, unsigned port)
{
	for (size_t offset = 0; offset < size; offset += ENTRY_SIZE) {
		uint32_t word = payload_word(offset, entry, port);

		if (size - offset >= sizeof(word))
			memcpy(bytes + offset, &word, sizeof(word));
		else
			memcpy(bytes + offset, &word, size - offset);
	}
}

bool payload_matches(const char *bytes, size_t size, uint32_t entry, unsigned port)
{
	size_t whole = size - size % ENTRY_SIZE;
	uint32_t word;

	for (size_t offset = 0; offset < whole; offset += ENTRY_SIZE) {
		memcpy(&word, bytes + offset, sizeof(word));
		if (word != payload_word(offset, entry, port))
			return false;
	}
	word = payload_word(whole, entry, port);
	return memcmp(bytes + whole, &word, size - whole) == 0;
}
