/* A listing's next entries in a file, which spares a local caller a round trip for each. */
#pragma once

#include "protocol/services/names.h"
#include "services/names/registry.h"

#define PAGE_ENTRIES 256

/*
 * Sends a reply with a page, if that was asked for and can be done, and says whether it has.
 * The registry must have no open changes.
 */
bool page_reply(dgram_conn *conn, const struct registry *registry,
                const struct dgram_message *request, const char *data);
