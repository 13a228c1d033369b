/*
 * Runs a command so that nothing of it outlives the connection that holds its lock.
 *
 * The front tends the connection and passes signals on to the second process, the supervisor. The
 * two share one table of descriptors, so the connection stays open until both have ended, even one
 * that the front has had to make anew.
 */
#pragma once

#include <dgram/conn.h>

#include "dgramctl/common/supervision.h"

/* Returns the command's exit code when the lock may go. */
int supervisor_run_locked(struct supervision *supervision, dgram_conn *conn, char *const *command);
