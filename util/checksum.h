/* The CRC-32 of zlib and Ethernet, by which stored files show damage. For one thread only. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Goes on from the checksum of the bytes before these, which is 0 at the start. */
static inline uint32_t checksum_add(uint32_t checksum, const void *bytes, size_t size)
{
	static uint32_t table[256];

	for (uint32_t byte = table[255] ? 256 : 0; byte < 256; byte++) {
		table[byte] = byte;
		for (int bit = 0; bit < 8; bit++)
			table[byte] = table[byte] >> 1 ^ (table[byte] & 1 ? 0xedb88320 : 0);
	}
	checksum = ~checksum;
	for (const uint8_t *next = bytes; size-- > 0; next++)
		checksum = checksum >> 8 ^ table[(checksum ^ *next) & 0xff];
	return ~checksum;
}
