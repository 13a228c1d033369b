/*
 * Runs a command so that none of its processes outlives the connection that holds its lock.
 *
 * The front polls the connection and forwards signals to the supervisor (see common/supervision.h).
 * The two share one descriptor table, so the connection stays open until both have ended, even
 * after the front has reconnected.
 */
#pragma once

#include <dgram/conn.h>

#include "dgramctl/common/supervision.h"

/* Returns the command's exit code, once the lock can safely be released. */
int supervisor_run_locked(struct supervision *supervision, dgram_conn *conn, char *const *command);
