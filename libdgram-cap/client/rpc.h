/* One blocking call whose answer has a known form. */
#pragma once

#include <dgram/cap_fs.h>

#include "libdgram-cap/core/continuation.h"

struct rpc {
	const char *success;   /* the tag that the answer should have */
	const char *signature; /* of the answer; NULL for none */
	struct fields fields;
	struct message *answer; /* set if an answer came, even a failure */
};

#define AUTO_RPC CLEANUP(rpc_clear)

static inline void rpc_clear(struct rpc *rpc)
{
	dgram_cap_answer_free(rpc->answer ? &rpc->answer->content : NULL);
	rpc->answer = NULL;
}

/* These return -1 and errno, as the public functions that they serve do. */
INTERNAL int rpc_call(struct rpc *rpc, dgram_cap *target, const char *tag, const char *signature,
                      ...);

/* Moves the one descriptor out of an answer. */
INTERNAL int rpc_take_fd(struct rpc *rpc);

/* For a call that is answered with "Okay" and an object. */
#define RPC_OBJECT ((struct rpc){ .success = "Okay", .signature = "o" })

static inline dgram_cap *rpc_object(const struct rpc *rpc, int outcome)
{
	return outcome < 0 ? NULL : dgram_cap_ref(rpc->fields.caps[0]);
}
