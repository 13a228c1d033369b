/*
 * What links say over NATS. See dgram-sites(7).
 *
 * Every subject is PREFIX.CHANNEL.TO.FROM, so that a server's permissions can tie a user to a site.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PREFIX_MAX 32 /* bytes */
#define SUBJECT_SIZE (PREFIX_MAX + 48)
#define EVERY_SITE 0 /* as TO */
#define SIGNAL_SIZE 40

#define CHANNEL_PIECE "piece"
#define CHANNEL_SIGNAL "signal"

struct subject {
	char text[SUBJECT_SIZE];
};

struct subject subject_make(const char *prefix, const char *channel, uint32_t to, uint32_t from);

/* The subject that matches whatever is sent to a site. */
struct subject subject_pattern(const char *prefix, const char *channel, uint32_t to);

/* The site that a subject names as FROM, or 0 if it names none. */
uint32_t subject_source(const char *subject);

enum signal_kind {
	SIGNAL_BEAT = 1,
	SIGNAL_ECHO,  /* the answer to a beat or a claim */
	SIGNAL_CLAIM, /* to one's own site, before carrying anything for it */
	SIGNAL_KIND_END,
};

struct signal {
	uint32_t kind;
	uint64_t instance; /* a random number that lasts as long as the sender's process */
	uint64_t since;    /* when it first held its site, by the calendar; NEVER before that */
	uint64_t asker;    /* in an echo, the instance that is answered */
	uint64_t sent;     /* by the asker's own clock, and echoed */
};

void signal_encode(uint8_t bytes[SIGNAL_SIZE], const struct signal *signal);

/* Says whether the bytes are a signal. Later versions may add kinds, and more at the end. */
bool signal_decode(const void *bytes, size_t size, struct signal *signal);
