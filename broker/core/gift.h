/*
 * A port on its way from one holder to the next. It is kept for its heir until that binds it, ends,
 * or has let the port's waiting time pass.
 */
#pragma once

#include "broker/core/port.h"

struct gift {
	struct port *port;
	struct user *giver;
	struct dgram_stamp heir; /* a connection or, if that is 0, a pid */
	struct timer timer;
};

/* Returns 0 or -ENOMEM. It takes the place of the giver's binding in the quota. */
int gift_new(struct port *port, struct peer *giver, const struct dgram_stamp *heir);
void gift_free(struct gift *gift);

/* Both accept NULL. */
bool gift_is_for(const struct gift *gift, const struct peer *peer);
bool gift_stands(const struct gift *gift);
