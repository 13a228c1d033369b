/*
 * Unique port numbers. Each is the site and 56 bits: a counter, enciphered. A cipher is a
 * permutation, so the numbers cannot repeat while the counter does not, and without the key they
 * cannot be guessed.
 */
#pragma once

#include <stdint.h>

#define UNIQUE_BITS 56

struct unique {
	uint64_t key[2];
	uint64_t next;
	uint64_t ceiling; /* no later broker will use a count below this */
};

/* Enciphers the next count, which must be below the ceiling. */
uint64_t unique_take(struct unique *unique, uint8_t site);

/* SipHash-2-4 of one little-endian word. */
uint64_t siphash_word(const uint64_t key[2], uint64_t word);
