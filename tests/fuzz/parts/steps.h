/*
 * What an actor can do in one step.
 *
 * Each remembers its last frame, and the next differs only in the fields that the input names.
 * So a SEND that follows an ASK, or a CANCEL that follows a CALL, costs few bytes.
 */
#pragma once

#include "broker/engine/engine.h"
#include "tests/fuzz/parts/messages.h"

#define ACTORS 4
#define ROOT_ACTOR 3
#define PORTS_KEPT_MAX 4 /* of an actor's, across a restart */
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
	void (*commit)(void); /* if set, it is called wherever the broker commits its journal */
	bool short_of_memory; /* so a step may fail that otherwise cannot */
};

extern struct actor actors[ACTORS];
extern struct world world;

static inline void world_commit(void)
{
	if (world.commit)
		world.commit();
}

/* These bind a port of the actor's own, so that most traffic finds a holder. */
void step_bind_own_port(struct actor *actor);
void step_bind_own_name(struct actor *actor, uint32_t slot);

/* Says how much it has received at each of its ports, as after a crash, and binds them again. */
void step_resume(struct actor *actor, struct reader *input);

/* Has a connected actor take one of the steps. */
void step_take(unsigned choice, struct actor *actor, struct reader *input);

/* These are in actors.c, which owns the core. */
bool actor_arrive(struct actor *actor, struct reader *input); /* false if the broker refuses */
uint32_t actor_ports(const struct actor *actor, uint64_t ports[PORTS_KEPT_MAX]); /* that it holds */
void actor_end(struct actor *actor);
void actor_listen(struct actor *actor, size_t room);
void step_reload(struct actor *actor, struct reader *input);
void step_audit(struct actor *actor, struct reader *input);
