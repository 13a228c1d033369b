/*
 * What follows the tag of a request or answer, described by a signature with a letter a field:
 *
 *	i  an integer                  o  an object
 *	c  a counted string            d  a descriptor
 *	s  a string, to the end        +  any further objects
 *	*  bytes, to the end           ?  any further objects and descriptors
 *
 * To write them, pass a value a letter: a pointer and a size_t for the bytes of *, the objects
 * of + and the descriptors of ?.
 */
#pragma once

#include <limits.h>
#include <stdarg.h>

#include "libdgram-cap/core/buffer.h"

#define FIELDS_NUMBERS_MAX 5

/* The pointers point into the message. Only `counted` is a copy. */
struct fields {
	int32_t numbers[FIELDS_NUMBERS_MAX];
	const char *text;
	struct reader rest;
	dgram_cap *const *caps;
	size_t cap_count;
	const int *fds;
	size_t fd_count;
	char counted[PATH_MAX];
};

/*
 * `content` must be that of a struct message, which ends in a zero byte. Returns 0, -EBADMSG or
 * -ENAMETOOLONG.
 */
INTERNAL int fields_read(struct fields *fields, const struct dgram_cap_message *content,
                         const char *signature);

/* The same for an answer that should have `tag`. Returns 0, the error in the answer, or -EPROTO. */
INTERNAL int fields_read_answer(struct fields *fields, const struct dgram_cap_message *answer,
                                const char *tag, const char *signature);

/* Sends a message, as a call if there is a `reply`. */
INTERNAL int fields_send(dgram_cap *target, dgram_cap *reply, const char *tag,
                         const char *signature, va_list values);
