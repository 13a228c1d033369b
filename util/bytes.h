/*
 * The one reader and writer for bytes from outside: service formats and stored files.
 *
 * Integers are little-endian. A step past the end moves nothing, reads as zero and sets `failed`,
 * which stays set, so a codec does all its steps and checks once.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

struct reader {
	const uint8_t *next;
	size_t left;
	bool failed;
};

struct writer {
	uint8_t *next;
	size_t left;
	bool failed;
};

static inline struct reader reader_over(const void *bytes, size_t size)
{
	return (struct reader){ .next = bytes, .left = size };
}

/* Steps over `size` bytes and returns where they are, or NULL. */
static inline const void *read_bytes(struct reader *reader, size_t size)
{
	const uint8_t *bytes = reader->next;

	if (reader->failed || size > reader->left) {
		reader->failed = true;
		return NULL;
	}
	reader->next += size;
	reader->left -= size;
	return bytes;
}

static inline uint64_t read_number(struct reader *reader, size_t size)
{
	const uint8_t *bytes = read_bytes(reader, size);
	uint64_t number = 0;

	while (bytes && size-- > 0)
		number = number << 8 | bytes[size];
	return number;
}

static inline uint8_t read_u8(struct reader *reader)
{
	return (uint8_t)read_number(reader, 1);
}

static inline uint16_t read_u16(struct reader *reader)
{
	return (uint16_t)read_number(reader, 2);
}

static inline uint32_t read_u32(struct reader *reader)
{
	return (uint32_t)read_number(reader, 4);
}

static inline uint64_t read_u64(struct reader *reader)
{
	return read_number(reader, 8);
}

/* Zeroes the buffer, so that what is skipped or left over is padding. */
static inline struct writer writer_over(void *bytes, size_t size)
{
	return (struct writer){ .next = memset(bytes, 0, size), .left = size };
}

/* Steps over `size` bytes and returns where they are, or NULL. */
static inline uint8_t *write_skip(struct writer *writer, size_t size)
{
	uint8_t *bytes = writer->next;

	if (writer->failed || size > writer->left) {
		writer->failed = true;
		return NULL;
	}
	writer->next += size;
	writer->left -= size;
	return bytes;
}

static inline void write_bytes(struct writer *writer, const void *bytes, size_t size)
{
	uint8_t *space = write_skip(writer, size);

	if (space && size > 0)
		memcpy(space, bytes, size);
}

static inline void write_number(struct writer *writer, uint64_t number, size_t size)
{
	uint8_t *space = write_skip(writer, size);

	for (size_t i = 0; space && i < size; i++)
		space[i] = (uint8_t)(number >> 8 * i);
}

static inline void write_u8(struct writer *writer, uint8_t number)
{
	write_number(writer, number, 1);
}

static inline void write_u16(struct writer *writer, uint16_t number)
{
	write_number(writer, number, 2);
}

static inline void write_u32(struct writer *writer, uint32_t number)
{
	write_number(writer, number, 4);
}

static inline void write_u64(struct writer *writer, uint64_t number)
{
	write_number(writer, number, 8);
}

/* Room for bytes that a program will own and free(), with a zero after them. NULL: no memory. */
static inline char *bytes_new(size_t size)
{
	char *bytes = malloc(size + 1);

	if (bytes)
		bytes[size] = '\0';
	return bytes;
}
