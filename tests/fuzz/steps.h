/*
 * What an actor can do in one step.
 *
 * Each remembers its last frame, and the next differs only in the fields that the input names.
 * So a SEND that follows an ASK, or a CANCEL that follows a CALL, costs few bytes.
 */
#pragma once

#include "broker/engine/engine.h"
#include "tests/fuzz/messages.h"

#define ACTORS 4
#define ROOT_ACTOR 3
#define PIECES_MAX 32
#define PRETENDED_FD (-7) /* the core only passes descriptors on, so none is real */

struct actor {
	struct peer *peer;
	struct frame said;          /* its last frame */
	struct frame heard, result; /* the last DATAGRAM and RESULT that it got */
	struct draft drafts[2];
	struct inbox inbox;
	bool hung_up;
};

/* All that lies outside the core and belongs to no actor. */
struct world {
	unsigned work_left;              /* datagrams for the streams of this input */
	uint32_t descriptors;            /* given to the core, and not yet closed */
	struct frame pieces[PIECES_MAX]; /* on their way between sites */
	size_t piece_count;
	bool short_of_memory; /* so a step may fail that otherwise cannot */
};

extern struct actor actors[ACTORS];
extern struct world world;

/* These bind a port of the actor's own, so that most traffic finds a holder. */
void step_bind_own_port(struct actor *actor);
void step_bind_own_name(struct actor *actor, uint32_t slot);

/* Has a connected actor take one of the steps. */
void step_take(unsigned choice, struct actor *actor, struct reader *input);

/* These are in actors.c, which owns the core. */
bool actor_arrive(struct actor *actor, struct reader *input); /* false if the broker refuses */
void actor_end(struct actor *actor);
void actor_listen(struct actor *actor, size_t room);
void step_reload(struct actor *actor, struct reader *input);
void step_audit(struct actor *actor, struct reader *input);
