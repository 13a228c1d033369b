/*
 * Names and messages of any length, for actors and sites alike.
 *
 * A message's id fixes its size, and its size fixes its bytes. So however the parts of messages
 * are mixed, repeated or left out, a receiver knows what each byte must be.
 */
#pragma once

#include "protocol/event.h"
#include "tests/fuzz/fuzz.h"

#define NAMES 5
#define DRAFT_FRAMES 40 /* the most that draft_write() makes */
#define INBOX_MESSAGES 256

/* Topics have the same names. Some policies make an alias of ALIAS_NAME. */
#define ALIAS_NAME "old"
extern const char *const port_names[NAMES];

/* A long message that is being sent. */
struct draft {
	struct frame next; /* part */
	struct frame last; /* of type 0 if there is no message */
};

/* The long messages that are on their way to one receiver, by their ids. */
struct inbox {
	struct assembly assemblies[INBOX_MESSAGES];
	bool open[INBOX_MESSAGES];
};

/* A part may have had other bytes than its size says, so inbox_check() must not look at any. */
extern bool parts_forged;

uint64_t named_port(size_t index);

/* Makes the NAME frames that go ahead of a frame, and returns how many. */
size_t names_introduce(const struct frame *frame, struct frame names[2]);

/* A NAME frame, which may break the rules. */
struct frame name_choose(struct reader *input);

/* fuzz_spoil(), which also keeps `parts_forged`. */
void frame_spoil(struct reader *input, struct frame *frame);

/* Plans a message that `last` is to end. With `metered`, its first part spends credit. */
struct draft draft_new(struct frame last, bool metered, struct reader *input);

/* Makes the rest of a message, or some of it, or something that breaks it. Returns the count. */
size_t draft_write(struct draft *draft, struct reader *input, struct frame frames[DRAFT_FRAMES]);

/* Fails unless the parts of each message come in turn, unchanged, and ahead of its last frame. */
void inbox_check(struct inbox *inbox, const struct frame *frame);
