/*
 * The NATS subjects that links use. See dgram-sites(7).
 *
 * A subject is PREFIX.CHANNEL.TO.FROM, so that a server's permissions can limit a user to one site.
 */
#pragma once

#include <stdint.h>

#define PREFIX_MAX 32 /* bytes */
#define SUBJECT_SIZE (PREFIX_MAX + 48)
#define EVERY_SITE 0 /* as TO */

#define CHANNEL_PIECE "piece"
#define CHANNEL_SIGNAL "signal"
#define CHANNEL_TOPIC "topic"

struct subject {
	char text[SUBJECT_SIZE];
};

struct subject subject_make(const char *prefix, const char *channel, uint32_t to, uint32_t from);

/* The wildcard subject that matches everything sent to site `to` on `channel`. */
struct subject subject_pattern(const char *prefix, const char *channel, uint32_t to);

/* The site that a subject names as FROM, or 0 if it names none. */
uint32_t subject_source(const char *subject);
