/*
 * A datagram that goes to another site may get a reply. So for a while that one site may send to
 * the datagram's source port, whether the port is exported or not.
 */
#pragma once

#include "broker/sites/site.h"

#define REPLY_PERMIT_SECONDS 300 /* from the latest datagram */
#define REPLY_PERMITS_MAX 16384  /* for each site; past this, the oldest ends */

void reply_permit_extend(struct site *site, uint64_t port);
void reply_permit_end(struct site *site, uint64_t port);
void reply_permits_visit(const struct site *site, reply_path_visitor *visit, void *context);
bool reply_permit_exists(const struct site *site, uint64_t port);
void reply_permits_free(struct site *site);
