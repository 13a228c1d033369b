/*
 * SchemeStation's external agent protocol: two cookies, and then packets that each follow their
 * length. Both ends read packets with struct reassembly, whose memory grows with the bytes that
 * have come, and never with the length that was announced.
 */
#pragma once

#include <arpa/inet.h>
#include <dgram/agents.h>
#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>

#include "util/array.h"
#include "util/invariant.h"
#include "util/macros.h"

#define COOKIE_SIZE 4
#define CLIENT_COOKIE "\xef\xfe\xff\xee"
#define SERVER_COOKIE "\xf0\x00\xf0\x00"
#define SERVER_COOKIE_VARIANT "\xf0\x00\x00\x00" /* what C makes of the text's 0xF00 */

#define LENGTH_SIZE sizeof(uint32_t)
#define REASSEMBLY_CAPACITY_FIRST 4096

/* A packet that is being read. A zeroed struct awaits the next packet. */
struct reassembly {
	uint32_t length; /* in network order */
	size_t length_got;
	char *data; /* a zero byte follows what has come */
	size_t got, capacity;
};

/* The size of the packet, or 0 until its length is whole. */
static inline size_t reassembly_size(const struct reassembly *reassembly)
{
	return reassembly->length_got == LENGTH_SIZE ? ntohl(reassembly->length) : 0;
}

static inline bool reassembly_complete(const struct reassembly *reassembly)
{
	return reassembly->got > 0 && reassembly->got == reassembly_size(reassembly);
}

/* Says where the next bytes go, and returns how many may, or -ENOMEM. */
static inline ssize_t reassembly_space(struct reassembly *reassembly, char **space)
{
	if (reassembly->length_got < LENGTH_SIZE) {
		*space = (char *)&reassembly->length + reassembly->length_got;
		return (ssize_t)(LENGTH_SIZE - reassembly->length_got);
	}

	size_t most = reassembly_size(reassembly) + 1;
	size_t wanted = MAX(reassembly->got + 1, REASSEMBLY_CAPACITY_FIRST) + 1;

	if (array_reserve_capped(&reassembly->data, &reassembly->capacity, MIN(wanted, most),
	                         most) < 0)
		return -ENOMEM;
	*space = reassembly->data + reassembly->got;
	**space = '\0';
	return (ssize_t)(reassembly->capacity - 1 - reassembly->got);
}

/* Counts bytes that were put there. Returns 0, or -EMSGSIZE for a length of 0 or over `most`. */
static inline int reassembly_advance(struct reassembly *reassembly, size_t count, size_t most)
{
	if (reassembly->length_got == LENGTH_SIZE) {
		invariant(reassembly->got + count <= reassembly_size(reassembly));
		reassembly->got += count;
		reassembly->data[reassembly->got] = '\0';
		return 0;
	}
	reassembly->length_got += count;

	size_t size = reassembly_size(reassembly);

	return reassembly->length_got == LENGTH_SIZE && (size == 0 || size > most) ? -EMSGSIZE : 0;
}

/* Returns the data for the caller to free, and resets for the next packet. */
static inline char *reassembly_take(struct reassembly *reassembly)
{
	char *data = reassembly->data;

	*reassembly = (struct reassembly){ 0 };
	return data;
}
