/* The supervisor of a session: the parent of the daemons and of the command. See session.h. */
#pragma once

#include "dgramctl/session/session.h"

/* Starts the bus, runs the command and stops the bus. Returns the exit code. */
int supervisor_run(const struct session *session);
