/*
 * Publishing. A topic is a port that queues nothing: what is sent there goes straight on to the
 * queues of its subscribers, and so stays in its publisher's order across all topics.
 */
#pragma once

#include "broker/core/port.h"
#include "broker/topics/value.h"

/* See struct topic_ops. */
int publish_permission(const struct peer *peer, const struct port *topic, uint64_t origin);
uint32_t publish_room(struct port *topic);
int publish_frames(struct peer *peer, struct port *topic, const struct frame *frames,
                   uint32_t count);

/* Clears a tied value whose connection has ended, and tells the subscribers. */
void publish_withdraw(struct value *value);
