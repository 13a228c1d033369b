/*
 * An attempt to connect to one NATS server, with a deadline that nats.c does not give it.
 *
 * The timeout of nats.c covers neither the name lookup nor, up to version 3.10, the TLS handshake.
 * So each attempt has a thread. At the deadline a signal interrupts the thread, which ends a
 * handshake. A lookup ignores signals, so that thread is left to end later, and no other attempt on
 * the same server starts until it has.
 */
#pragma once

#include <nats/nats.h>
#include <pthread.h>

#include "util/program/log.h"

#define ATTEMPT_MS 3000 /* above NATS_WAIT_MS, so that nats.c reports what it can */

/* Must start zeroed. `thread` owns the members below it until it is joined. */
struct attempt {
	bool running;
	pthread_t thread;
	natsOptions *options;
	uint64_t deadline;
	natsConnection *connection;
	natsStatus status;
	char cause[LOG_TEXT_MAX / 2];
};

struct attempt_result {
	natsConnection *connection; /* the caller's to destroy; NULL after a failure */
	natsStatus status;
	const char *cause; /* of a failure; valid until the next attempt_run() */
};

struct attempt_result attempt_run(struct attempt *attempt, natsOptions *options);

/* Whether no thread is left from an earlier run. Until then its options must not be destroyed. */
bool attempt_is_over(struct attempt *attempt);
