/*
 * A received message as one line of JSON. The keys are an interface: add to them, never rename.
 *
 * It is written directly, because building an object for each is ten times slower than a publisher.
 */
#pragma once

#include "dgramctl/messaging/payload.h"

/*
 * Sets `line`, with room for one more byte. `data` is UTF-8 that stands for the `size` bytes of the
 * message: their hexadecimal digits, if they are `binary`. Returns 0 or -ENOMEM.
 */
int record_format(struct payload *line, const struct dgram_message *message,
                  const struct payload *data, size_t size, bool binary);
