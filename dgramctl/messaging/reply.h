/*
 * What serve makes of a request and of its command's outcome.
 *
 * At a named port both are exact bytes, and a command that fails gives an error answer. At a
 * numbered port each is a line. A reply is never truncated: if it is too long, the call fails.
 */
#pragma once

#include "dgramctl/messaging/command.h"

/* The `output_max` for a command whose output is to be a reply. */
size_t reply_output_max(const struct payload_rules *rules);

/* Sets `input` to what the command is to read. Returns 0 or -ENOMEM. */
int reply_make_input(struct payload *input, const struct dgram_message *request,
                     const struct payload_rules *rules);

/* Answers `request` from a run that is over, or logs why it cannot. */
void reply_send(dgram_conn *conn, const struct dgram_message *request, struct command_run *run,
                const struct payload_rules *rules);
