/* An invocation on its way, which owns its bytes, references and descriptors. */
#pragma once

#include "libdgram-cap/core/buffer.h"
#include "libdgram-cap/core/object.h"

struct message {
	struct dgram_cap_message content; /* its data is followed by a zero byte */
	dgram_cap_loop *loop;
	struct list node;
	size_t references;
	struct charge charge;
	dgram_cap *target; /* while it is queued */
	dgram_cap *origin; /* the connection that brought it, or NULL */
	char *data;
	dgram_cap **caps;
	int *fds;
	struct owned_fd owned_fds[]; /* what each of `fds` should still be */
};

/*
 * Allocates a message of these sizes. The caller fills `data`, and raises content.cap_count as it
 * adds objects.
 */
INTERNAL int message_new(struct message **made, dgram_cap_loop *loop, size_t size, size_t cap_count,
                         size_t fd_count);
INTERNAL void message_unref(struct message *message);

/* Takes over a descriptor above 2. */
INTERNAL void message_add_fd(struct message *message, int fd);

/* Call this before using `fds` that were kept. Each that the program has closed becomes -1. */
INTERNAL void message_check_fds(struct message *message);

#define AUTO_MESSAGE CLEANUP(message_clear)

static inline void message_clear(struct message **message)
{
	message_unref(*message);
	*message = NULL;
}

static inline struct message *message_ref(struct message *message)
{
	message->references++;
	return message;
}

/* Queues a message for `target`, or sends it if that is an import. It must not be queued yet. */
INTERNAL int message_post(dgram_cap *target, struct message *message);

/* These copy `content`, and make it a call if there is a `reply`. */
INTERNAL int message_copy(struct message **made, dgram_cap_loop *loop,
                          const struct dgram_cap_message *content, dgram_cap *reply);
INTERNAL int message_send(dgram_cap *target, const struct dgram_cap_message *content,
                          dgram_cap *reply);

/*
 * If the message is a call, sets `request` to what follows its envelope and returns its
 * continuation. Otherwise sets `request` to the whole message and returns NULL.
 */
INTERNAL dgram_cap *message_request(const struct message *message,
                                    struct dgram_cap_message *request);
