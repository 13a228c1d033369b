/*
 * Return continuations. Each tells whoever waits exactly once: of its first invocation, or else,
 * when the last reference goes, of "ECon".
 */
#pragma once

#include "libdgram-cap/core/call.h"

/* Calls `target`, and has `next` run with the answer. The values are as for fields_send(). */
INTERNAL int task_call(struct task *task, task_step *next, dgram_cap *target, const char *tag,
                       const char *signature, ...);

/* A blocking call in two steps: make its continuation, send the request, and wait. */
INTERNAL dgram_cap *blocking_call_new(dgram_cap *target);

/* Takes over the continuation. `sent` is the result of sending. */
INTERNAL int blocking_call_finish(dgram_cap *reply, int sent, struct message **answer);
