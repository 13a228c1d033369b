/*
 * The trees in Exec, Exeo and Mkfb: a root reference and a blob.
 *
 * A reference may point anywhere, even at its own array. tree_open() walks the whole tree and
 * checks the limits below, so that later readers do a bounded amount of work.
 */
#pragma once

#include "libdgram-cap/core/fields.h"

#define TREE_DEPTH_MAX 16     /* arrays within arrays */
#define TREE_NODES_MAX 65536  /* here and below, a shared node counts each time it is reached */
#define TREE_TEXT_MAX 4194304 /* bytes in all strings */

enum node_type {
	NODE_INTEGER,
	NODE_STRING,
	NODE_ARRAY,
	NODE_OBJECT,
	NODE_DESCRIPTOR,
};

#define NODE_MAKE(address, type) ((uint32_t)(address) << 3 | (type))

struct tree {
	uint32_t root;
	struct reader blob;
	const struct fields *fields; /* for its objects and descriptors */
	bool failed; /* a node was not of the type asked for, and read as empty, NULL or -1 */
};

/* Opens the `rest` of the fields. Returns 0, -EBADMSG, or -E2BIG past a limit. */
INTERNAL int tree_open(struct tree *tree, const struct fields *fields);

INTERNAL int32_t tree_integer(struct tree *tree, uint32_t node);
INTERNAL struct slice tree_string(struct tree *tree, uint32_t node);
INTERNAL dgram_cap *tree_object(struct tree *tree, uint32_t node);
INTERNAL int tree_descriptor(struct tree *tree, uint32_t node);

/* Returns a reader over the array's members, each of which is one word. */
INTERNAL struct reader tree_array(struct tree *tree, uint32_t node);

struct pair {
	uint32_t key, value;
};

INTERNAL struct pair tree_pair(struct tree *tree, uint32_t node);

/* Writing: each adds a node to a blob and returns its reference. */
static inline uint32_t blob_add_integer(struct buffer *blob, uint32_t number)
{
	uint32_t node = NODE_MAKE(blob->size, NODE_INTEGER);

	buffer_add_word(blob, number);
	return node;
}

static inline uint32_t blob_add_string(struct buffer *blob, const char *text)
{
	uint32_t node = NODE_MAKE(blob->size, NODE_STRING);

	buffer_add_counted(blob, text, strlen(text));
	return node;
}

/* `members` holds their references. */
static inline uint32_t blob_add_array(struct buffer *blob, const struct buffer *members)
{
	uint32_t node = NODE_MAKE(blob->size, NODE_ARRAY);

	if (members->error)
		blob->error = members->error;
	buffer_add_word(blob, (uint32_t)(members->size / WORD_SIZE));
	buffer_add(blob, members->bytes, members->size);
	return node;
}

static inline uint32_t blob_add_pair(struct buffer *blob, uint32_t key, uint32_t value)
{
	uint32_t node = NODE_MAKE(blob->size, NODE_ARRAY);
	const uint32_t words[] = { 2, key, value };

	buffer_add(blob, words, sizeof(words));
	return node;
}
