/*
 * SchemeStation's external agent protocol: two cookies, and then packets that each follow their
 * length. Both ends put packets together with the assembly here, whose memory grows with the bytes
 * that have come and never with the length that was claimed.
 */
#pragma once

#include <arpa/inet.h>
#include <dgram/agents.h>
#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>

#include "util/macros.h"

#define COOKIE_SIZE 4
#define CLIENT_COOKIE "\xef\xfe\xff\xee"
#define SERVER_COOKIE "\xf0\x00\xf0\x00"
#define SERVER_COOKIE_VARIANT "\xf0\x00\x00\x00" /* what C makes of the text's 0xF00 */

#define LENGTH_SIZE sizeof(uint32_t)
#define ASSEMBLY_ROOM_FIRST 4096

/* A zeroed one awaits a packet. */
struct assembly {
	uint32_t length; /* in network order */
	size_t length_got;
	char *data; /* a zero byte follows what has come */
	size_t got, room;
};

/* The size of the packet, or 0 until its length is whole. */
static inline size_t assembly_size(const struct assembly *assembly)
{
	return assembly->length_got == LENGTH_SIZE ? ntohl(assembly->length) : 0;
}

static inline bool assembly_complete(const struct assembly *assembly)
{
	return assembly->got > 0 && assembly->got == assembly_size(assembly);
}

/* Says where the next bytes go, and returns how many may, or -ENOMEM. */
static inline ssize_t assembly_space(struct assembly *assembly, char **space)
{
	if (assembly->length_got < LENGTH_SIZE) {
		*space = (char *)&assembly->length + assembly->length_got;
		return (ssize_t)(LENGTH_SIZE - assembly->length_got);
	}
	if (assembly->got == assembly->room) {
		size_t wanted = MAX(2 * assembly->room, ASSEMBLY_ROOM_FIRST);
		size_t room = MIN(wanted, assembly_size(assembly));
		char *data = realloc(assembly->data, room + 1);

		if (!data)
			return -ENOMEM;
		data[assembly->got] = '\0';
		assembly->data = data;
		assembly->room = room;
	}
	*space = assembly->data + assembly->got;
	return (ssize_t)(assembly->room - assembly->got);
}

/* Counts bytes that were put there. Returns 0, or -EMSGSIZE for a length of 0 or over `most`. */
static inline int assembly_advance(struct assembly *assembly, size_t count, size_t most)
{
	if (assembly->length_got == LENGTH_SIZE) {
		assembly->got += count;
		assembly->data[assembly->got] = '\0';
		return 0;
	}
	assembly->length_got += count;

	size_t size = assembly_size(assembly);

	return assembly->length_got == LENGTH_SIZE && (size == 0 || size > most) ? -EMSGSIZE : 0;
}

/* Gives the data away, and awaits the next packet. */
static inline char *assembly_take(struct assembly *assembly)
{
	char *data = assembly->data;

	*assembly = (struct assembly){ 0 };
	return data;
}
