/* How a port is shown, for the verbs that show ports. */
#pragma once

#include <dgram/inspect.h>
#include <jansson.h>
#include <stdbool.h>

/* False for the reply ports of calls, and for ports that are merely watched or sent from. */
bool port_is_in_use(const struct dgram_port_info *port);

struct dgram_address port_address(const struct dgram_port_info *port);

/* For qsort(): by site, then numbered ports by number, then named ports by name. */
int port_compare(const void *first, const void *second);

/* The port's row in a listing, or NULL. */
json_t *port_row(const struct dgram_port_info *port);
