/* The signals by which links find each other over NATS, as dgram-sites(7) gives them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SIGNAL_SIZE 40

enum signal_kind {
	SIGNAL_BEAT = 1,
	SIGNAL_ECHO,  /* the answer to a beat or a probe */
	SIGNAL_PROBE, /* asks whether another link holds the sender's site */
	SIGNAL_KIND_END,
};

struct link_signal {
	uint32_t kind;
	uint64_t instance; /* a random number that lasts as long as the sender's process */
	uint64_t since;    /* when the sender first held its site, in real time; or NEVER */
	uint64_t asker;    /* in an echo, the instance that is answered */
	uint64_t sent;     /* by the asker's clock; an echo repeats it */
};

void link_signal_encode(uint8_t bytes[SIGNAL_SIZE], const struct link_signal *signal);

/* Returns whether the bytes are a signal. Later versions may add kinds, and append fields. */
bool link_signal_decode(const void *bytes, size_t size, struct link_signal *signal);
