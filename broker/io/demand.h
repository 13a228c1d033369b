/*
 * Start on demand. While a port that has a unit has datagrams and no holder, the file
 * PATH.demand/PORT exists, and a path unit starts the service. So the broker needs no privilege,
 * and can start nothing but what the configuration names.
 */
#pragma once

struct listener;
struct port;

void demand_note(struct port *port);

/* Removes the directory beside the socket, unless the path has become another broker's. */
void demand_clear(const struct listener *listener);
