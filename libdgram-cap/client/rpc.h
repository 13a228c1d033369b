/* One blocking call whose answer has a known form. */
#pragma once

#include <dgram/cap_fs.h>

#include "libdgram-cap/core/call.h"

struct request {
	const char *success;   /* the tag that the answer should have */
	const char *signature; /* of the answer; NULL for none */
	struct fields fields;
	struct message *answer; /* set if one came, whatever it says */
};

#define AUTO_REQUEST CLEANUP(request_clear)

static inline void request_clear(struct request *request)
{
	dgram_cap_answer_free(request->answer ? &request->answer->content : NULL);
	request->answer = NULL;
}

/* These return -1 and errno, as the public functions that they serve do. */
INTERNAL int request_call(struct request *request, dgram_cap *target, const char *tag,
                          const char *signature, ...);

/* Moves the one descriptor out of an answer. */
INTERNAL int request_take_fd(struct request *request);

/* For a call that is answered with "Okay" and an object. */
#define REQUEST_OBJECT ((struct request){ .success = "Okay", .signature = "o" })

static inline dgram_cap *request_object(const struct request *request, int outcome)
{
	return outcome < 0 ? NULL : dgram_cap_ref(request->fields.caps[0]);
}
