/*
 * Calls. Each has a reply port of its own, so that a classic server can answer with a plain send,
 * and ends with exactly one frame to its caller. A request needs no credit, because the quota
 * on calls bounds their number.
 */
#pragma once

#include "broker/messaging/reply_port.h"

/* Frame handlers. */
void call_on_call(struct peer *peer, const struct frame *frame);
void call_on_cancel(struct peer *peer, const struct frame *frame);

/* Handles an ANSWER or FAILURE from a site. */
void call_on_remote_end(struct peer *peer, const struct frame *frame);

/* Answers a CALL with a FAILURE, without making a call. `result` is -errno. */
void call_refuse(struct peer *peer, const struct frame *frame, int result);

/* Turns a queued request into the CALL that takes it to a site. Its call joins `calls`. */
void call_forward(struct completion *completion, struct peer *site, struct list *calls,
                  uint32_t serial, struct frame *request);

bool call_accepts_descriptors(const struct call *call);

/* Answers a FETCH of an answer's descriptors. Returns 0 or -errno. */
int call_send_fds(struct peer *peer, const struct frame *fetch);

/* The reply port that an answer is meant for, or NULL. */
struct reply_port *call_find_reply_port(struct bus *bus, const struct frame *answer);

/* Fails the calls of a port or a site. */
void calls_fail(struct list *calls, int error);

/* The port has lost its holder. Fails the calls with FRAME_WHILE_HELD that it had received. */
void calls_lose_server(struct port *port);

void calls_free(struct peer *peer);

/* Returns OUTCOME_IN_FLIGHT if the answer is on its way, and otherwise why it is lost. */
enum outcome call_answer(struct reply_port *reply, struct peer *server, const struct frame *frame);

/* Fails a call as its server asks, unless `server` is an impostor. `reply` may be NULL. */
void call_decline(struct reply_port *reply, const struct peer *server, const struct frame *frame);
