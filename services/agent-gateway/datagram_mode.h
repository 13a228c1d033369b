/*
 * Datagram mode: each packet is a port number and one datagram, to or from that port.
 *
 * The interface's connection to the bus is the agent's alone. So its locks and names end with it,
 * and a full port stops only this agent, whose next packets then wait in its socket.
 */
#pragma once

#include "services/agent-gateway/interface.h"

extern const struct mode_ops datagram_mode_ops;
