/*
 * What every object starts with. Connections and work in progress are objects too, though nobody
 * can invoke them, so that the loop counts, charges and frees all of them in one way.
 */
#pragma once

#include "libdgram-cap/core/loop.h"
#include "util/cleanup.h"

struct call;
struct message;

/* The answers to Otyp. */
enum object_type {
	TYPE_OTHER,
	TYPE_FILE,
	TYPE_DIRECTORY,
	TYPE_SYMLINK,
};

struct method {
	const char *tag;
	const char *signature; /* see fields.h */

	/* Answers, now or later, or returns the -errno with which the call fails. */
	int (*run)(dgram_cap *self, const struct call *call);
};

struct kind {
	enum object_type type;
	const struct method *methods;                               /* ends with a zeroed entry */
	int (*otherwise)(dgram_cap *self, const struct call *call); /* for other methods */
	void (*receive)(dgram_cap *self, struct message *message);  /* replaces the two above */
	void (*release)(dgram_cap *self);

	/* Set for an import, whose messages go to its connection and not to the loop's queue. */
	int (*transmit)(dgram_cap *self, struct message *message);

	/* Set for a connection, which is the `origin` of the messages that it brings. */
	void (*disconnect)(dgram_cap *self);
};

struct dgram_cap {
	const struct kind *kind;
	dgram_cap_loop *loop;
	struct list node;
	size_t references;
	uint64_t serial;       /* serves as an inode number */
	uint64_t newest_fs_op; /* the highest serial of an fs_op among itself and its parts */
	struct charge charge;
	bool once;
	bool spent; /* takes no more invocations */
};

/* A zeroed struct of `size` bytes that starts with a dgram_cap, or NULL and errno. */
INTERNAL void *object_new(dgram_cap_loop *loop, const struct kind *kind, size_t size,
                          size_t descriptors);

/* Drops what the object holds, without freeing the object. */
INTERNAL void object_release(dgram_cap *object);

/* Accepts NULL. An object without references is only queued, for the loop to free. */
INTERNAL void object_unref(dgram_cap *object);

/* Frees one unreferenced object. Returns false if there is none. */
INTERNAL bool objects_free_one(dgram_cap_loop *loop);

/* Frees all unreferenced objects, unless the loop is running and will do so itself. */
INTERNAL void objects_sweep(dgram_cap_loop *loop);

#define AUTO_UNREF CLEANUP(object_clear)

static inline void object_clear(dgram_cap **object)
{
	object_unref(*object);
	*object = NULL;
}

/* Makes `*holder` a reference to `object`, and drops the reference that it held. */
static inline void object_assign(dgram_cap **holder, dgram_cap *object)
{
	dgram_cap_ref(object);
	object_unref(*holder);
	*holder = object;
}

/* Returns a new reference to `part`, which `whole` keeps until it is freed. */
static inline dgram_cap *object_include(dgram_cap *whole, dgram_cap *part)
{
	whole->newest_fs_op = MAX(whole->newest_fs_op, part->newest_fs_op);
	return dgram_cap_ref(part);
}

/* Returns `object` if it is of that kind, or else NULL. */
static inline void *object_as(dgram_cap *object, const struct kind *kind)
{
	return object->kind == kind ? object : NULL;
}
