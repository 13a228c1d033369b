/*
 * Datagram mode: each packet is a port number and one datagram, to or from that port.
 *
 * Each agent has its own connection to the bus. So its locks and names end when it goes, and a full
 * port stops only this agent, whose next packets then wait in its socket.
 */
#pragma once

#include "services/agent-gateway/interface.h"

extern const struct mode_ops datagram_mode_ops;
