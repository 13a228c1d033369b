/*
 * What the fuzz targets share. To add a target, write NAME.c with a fuzz_one(), and add a line to
 * meson.build. It fails by the rig's assertions, or by upsetting a sanitizer.
 *
 * An input is a list of choices, not the bytes under test. Most choices take one byte and give
 * something that makes sense, so even random input gets deep, and no corpus has to be kept. A rare
 * choice then spoils the result in any way at all. Past its end, an input chooses the first thing.
 */
#pragma once

#include "tests/rig/rig.h"
#include "util/bytes.h"

#define CHOOSE(input, choices) ((choices)[fuzz_below(input, ARRAY_SIZE(choices))])

struct blob {
	uint8_t *bytes; /* from malloc(), and no longer than `size`, so that an overrun shows */
	size_t size;
};

void fuzz_one(struct reader *input);

/* libFuzzer's name for the function that runs fuzz_one(). */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static inline bool fuzz_more(const struct reader *input)
{
	return !input->failed && input->left > 0;
}

/* `limit` is at most 256. */
static inline unsigned fuzz_below(struct reader *input, size_t limit)
{
	return (unsigned)(read_u8(input) % limit);
}

static inline bool fuzz_rarely(struct reader *input)
{
	return read_u8(input) >= 240;
}

/* Mostly from 0 to 3, sometimes at the edge of a type, and rarely anything. */
uint64_t fuzz_number(struct reader *input);

/* Microseconds: about as long as one of the product's own waits. */
uint64_t fuzz_pause(struct reader *input);

/* One of a few related names, some of them as long as a name can be, or longer. */
void fuzz_name(struct reader *input, char *name, size_t room);

/* A datagram from one of a few connections, users and sites. Its data is zeros. */
struct dgram_message fuzz_message(struct reader *input);

/* Rarely changes some bytes. */
void fuzz_spoil(struct reader *input, void *bytes, size_t size);

/* Changes, copies or cuts off parts of a file, or leaves it alone. Says whether it did anything. */
bool fuzz_damage(struct reader *input, struct blob *file);

/* A private directory, which is empty at the start of each input. */
const char *fuzz_directory(void);

/* Whole files in that directory. */
struct blob blob_load(const char *name);
void blob_store(const char *name, struct blob blob);

struct blob blob_copy(const void *bytes, size_t size);
void blob_free(struct blob *blob);
#define AUTO_BLOB CLEANUP(blob_free)
