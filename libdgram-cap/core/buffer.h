/*
 * The bytes of a message: a buffer that grows, and the protocol's integers, which are 32 bits in
 * host order. As in util/bytes.h, a failure sticks, so a writer does all its steps and checks once.
 */
#pragma once

#include <dgram/cap.h>

#include "util/array.h"
#include "util/bytes.h"
#include "util/cleanup.h"
#include "util/macros.h"

#define BUFFER_CAPACITY_MIN 64
#define TAG_SIZE 4
#define WORD_SIZE sizeof(uint32_t)

/* A zeroed buffer is empty. */
struct buffer {
	char *bytes;
	size_t size, capacity;
	int error; /* 0, -ENOMEM, or -EMSGSIZE beyond what a message holds */
};

#define AUTO_BUFFER CLEANUP(buffer_clear)

static inline void buffer_clear(struct buffer *buffer)
{
	free(buffer->bytes);
	*buffer = (struct buffer){ 0 };
}

static inline void buffer_add(struct buffer *buffer, const void *bytes, size_t size)
{
	if (!buffer->error && size > DGRAM_CAP_DATA_MAX - buffer->size)
		buffer->error = -EMSGSIZE;
	if (buffer->error || size == 0)
		return;
	buffer->error = array_reserve(&buffer->bytes, &buffer->capacity,
	                              MAX(buffer->size + size, BUFFER_CAPACITY_MIN));
	if (buffer->error)
		return;
	memcpy(buffer->bytes + buffer->size, bytes, size);
	buffer->size += size;
}

static inline void buffer_add_word(struct buffer *buffer, uint32_t word)
{
	buffer_add(buffer, &word, sizeof(word));
}

static inline void buffer_add_counted(struct buffer *buffer, const void *bytes, size_t size)
{
	buffer_add_word(buffer, (uint32_t)size);
	buffer_add(buffer, bytes, size);
}

static inline void write_word(struct writer *writer, uint32_t word)
{
	write_bytes(writer, &word, sizeof(word));
}

static inline uint32_t read_word(struct reader *reader)
{
	const void *bytes = read_bytes(reader, WORD_SIZE);
	uint32_t word = 0;

	if (bytes)
		memcpy(&word, bytes, sizeof(word));
	return word;
}

/* Borrowed bytes, with no terminator. */
struct slice {
	const char *bytes;
	size_t size;
};

static inline struct slice read_counted(struct reader *reader)
{
	uint32_t size = read_word(reader);
	const char *bytes = read_bytes(reader, size);

	return bytes ? (struct slice){ bytes, size } : (struct slice){ "", 0 };
}

/* If the next four bytes are `tag`, consumes them and returns true. */
static inline bool read_tag(struct reader *reader, const char *tag)
{
	return reader->left >= TAG_SIZE && memcmp(reader->next, tag, TAG_SIZE) == 0 &&
	       read_bytes(reader, TAG_SIZE);
}

static inline bool read_all(const struct reader *reader)
{
	return !reader->failed && reader->left == 0;
}

static inline bool slice_is_text(struct slice slice)
{
	return !memchr(slice.bytes, '\0', slice.size);
}

static inline int slice_compare(struct slice a, struct slice b)
{
	int order = memcmp(a.bytes, b.bytes, MIN(a.size, b.size));

	return order ? order : (a.size > b.size) - (a.size < b.size);
}

static inline struct slice slice_of(const char *text)
{
	return (struct slice){ text, strlen(text) };
}
