/*
 * Calls. Each has a reply port of its own, so that a classic server can answer with a plain send,
 * and ends with exactly one frame to its caller. Its request needs no credit, because the quota
 * on calls bounds them.
 */
#pragma once

#include "broker/core/reply_port.h"

/* Frame handlers. */
void call_on_call(struct peer *peer, const struct frame *frame);
void call_on_cancel(struct peer *peer, const struct frame *frame);

/* News from the queue. A NULL `holder` means that the request was taken back. */
void call_request_pushed(struct call *call, const struct peer *holder);
void call_request_ended(struct call *call, enum fate fate);

/* The port's holder has let go. */
void calls_lose_server(struct port *port);

void calls_free(struct peer *peer);

/* Counts the answers that the peer has received. */
void answers_settle(struct peer *peer);

/* Returns FATE_RECEIVED if the answer is on its way, and otherwise why it is lost. */
enum fate call_answer(struct reply_port *reply, struct peer *server, const struct frame *frame);
