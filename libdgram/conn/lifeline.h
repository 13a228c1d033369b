/*
 * A lifeline shows that a connection's owner is alive, where a pid cannot: across pid namespaces,
 * and after the connection itself has gone. It is a file that the broker has locked, and passes
 * with the result of HELLO. The kernel drops that lock with the last reference to the open file.
 *
 * The handle keeps its reference as a mapping. Unlike a descriptor, that survives a program which
 * closes all descriptors, and counts against no limit on open files.
 */
#pragma once

#include "libdgram/conn/conn.h"

/*
 * Keeps the lifeline of a new connection. Those of earlier connections stay, since the program may
 * still be working under their locks. If this fails, the broker finds the file unlocked.
 */
INTERNAL void lifelines_add(struct lifelines *lifelines, int fd);
INTERNAL void lifelines_release(struct lifelines *lifelines);
