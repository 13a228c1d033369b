/*
 * A datagram that goes to another site invites a reply. So for a while its source port is open to
 * that one site, exported or not.
 */
#pragma once

#include "broker/sites/site.h"

#define INVITATION_SECONDS 300 /* from the latest datagram */
#define INVITATIONS_MAX 16384  /* for each site; past this, the oldest ends */

void invitation_extend(struct site *site, uint64_t port);
bool invitation_stands(const struct site *site, uint64_t port);
void invitations_free(struct site *site);
