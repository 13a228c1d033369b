/*
 * The links' own signals, among links that share two site numbers. Whatever strangers send, no
 * answer is malformed and every exchange ends. Without strangers, just one link keeps each site.
 */
#include "services/link/presence.h"
#include "tests/fuzz/fuzz.h"
#include <dgram/link.h>

#define LINKS 4
#define EXCHANGE_DEPTH_MAX 3 /* a beat, a greeting, a greeting in return, and its echo */

static struct presence links[LINKS];
static uint64_t now;

/* NOLINTBEGIN(misc-no-recursion): its depth is what is checked. */
static void signal_send(const struct presence *from, uint32_t to, struct link_signal signal,
                        unsigned depth);

static void deliver(struct presence *link, const char *subject, const void *bytes, size_t size,
                    unsigned depth)
{
	struct reaction reaction = presence_hear(link, subject, bytes, size, now);

	assert_true(depth <= EXCHANGE_DEPTH_MAX);
	assert_true(!reaction.malformed || (depth == 0 && reaction.count == 0));
	assert_true(!link->refused || reaction.count == 0);
	if (reaction.measured) {
		uint32_t round_trip, site = presence_take_round_trip(link, &round_trip);

		assert_true(site != 0 && site != link->site);
		assert_true(round_trip < DGRAM_SITE_SILENCE_MS * MILLISECOND);
	}
	for (size_t i = 0; i < reaction.count; i++)
		signal_send(link, subject_source(subject), reaction.answers[i], depth + 1);
}

static void signal_send(const struct presence *from, uint32_t to, struct link_signal signal,
                        unsigned depth)
{
	struct subject subject = subject_make("fuzz", CHANNEL_SIGNAL, to, from->site);
	uint8_t bytes[SIGNAL_SIZE];

	link_signal_encode(bytes, &signal);
	for (struct presence *link = links; link < links + LINKS; link++)
		if (link != from && (to == EVERY_SITE || to == link->site))
			deliver(link, subject.text, bytes, sizeof(bytes), depth);
}
/* NOLINTEND(misc-no-recursion) */

/* A link that does not probe stands for one whose probe was lost. */
static void link_run_checks(struct presence *link, bool probes)
{
	if (probes && !link->refused)
		signal_send(link, link->site, presence_signal(link, SIGNAL_PROBE, now), 0);
	if (presence_hold(link, now, now))
		signal_send(link, EVERY_SITE, presence_signal(link, SIGNAL_BEAT, now), 0);
}

static void arbitrary_send(struct reader *input, struct presence *link)
{
	struct subject subject =
		subject_make("fuzz", CHANNEL_SIGNAL, 0, (uint32_t)fuzz_number(input));
	struct link_signal signal = { .kind = (uint32_t)fuzz_number(input),
		                      .asker = link->instance };
	uint8_t bytes[SIGNAL_SIZE + 8] = { 0 };

	signal.instance = fuzz_number(input);
	signal.since = fuzz_number(input);
	signal.sent = now - fuzz_number(input);
	link_signal_encode(bytes, &signal);
	fuzz_spoil(input, bytes, sizeof(bytes));
	fuzz_spoil(input, subject.text, strlen(subject.text));

	AUTO_BLOB struct blob exact = blob_copy(
		bytes, fuzz_rarely(input) ? fuzz_below(input, sizeof(bytes)) : SIGNAL_SIZE);

	deliver(link, subject.text, exact.bytes, exact.size, 0);
}

void fuzz_one(struct reader *input)
{
	bool strangers = fuzz_below(input, 2);
	unsigned holders[3] = { 0 };

	now = SECOND;
	for (uint32_t i = 0; i < LINKS; i++)
		presence_init(&links[i], 1 + i % 2, 1 + i);
	while (fuzz_more(input)) {
		struct presence *link = &links[fuzz_below(input, LINKS)];

		now += fuzz_pause(input);
		if (strangers && fuzz_below(input, 2))
			arbitrary_send(input, link);
		else
			link_run_checks(link, fuzz_below(input, 2));
	}
	for (size_t i = 0; i < LINKS; i++)
		link_run_checks(&links[i], true);
	for (size_t i = 0; i < LINKS; i++) {
		assert_int_equal(presence_take_round_trip(&links[i], &(uint32_t){ 0 }), 0);
		holders[links[i].site] += !links[i].refused;
	}
	assert_in_range(holders[1], !strangers, 1);
	assert_in_range(holders[2], !strangers, 1);
}
