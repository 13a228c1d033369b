/*
 * A way to carry messages of DGRAM_LEN bytes between two processes.
 *
 * To add one, write a file in contenders/, and name it in meson.build and in CONTENDERS. Each run
 * has a fresh stage, and each side its own process, so a contender keeps its state in statics and
 * ends with stage_fail() on any error.
 */
#pragma once

#include <stdbool.h>

#include "tests/stage/stage.h"

#ifdef NATS_SERVER
#define CONTENDERS(X) X(direct) X(relay) X(dgram) X(nats) X(link)
#else
#define CONTENDERS(X) X(direct) X(relay) X(dgram)
#endif

#define CORK_MESSAGES 256 /* how many a corked sender gathers, if it has the choice */

/* What one side sends, the other receives. The server joins first. */
enum side {
	CLIENT,
	SERVER,
};

/* What the traffic will be, so that a contender can tune itself as its users would. */
enum manner {
	ROUND_TRIPS,
	CALLS,
	STREAM,        /* each message leaves before its send returns */
	CORKED_STREAM, /* messages may wait for a flush */
};

struct contender {
	const char *name;
	bool peer;   /* another bus, and not a yardstick */
	bool across; /* it joins machines, and does only the works that are meant for that */

	/* Starts whatever stands between the sides, and waits until it is ready. */
	void (*start)(void);

	/* When this returns, nothing sent to this side can be missed. */
	void (*join)(enum side side, enum manner manner);

	void (*send)(const char *data);
	void (*flush)(void);
	void (*receive)(char *data);
};

#define CONTENDER_DECLARE(name) extern const struct contender name##_contender;
CONTENDERS(CONTENDER_DECLARE)

/* The dgramd that dgram_contender started last. */
extern pid_t dgram_broker;
