/*
 * Putting what the last broker saved into a new bus.
 *
 * What that broker held must fit in the same memory again. So the file is read as a stream,
 * datagrams go back into batches, and events that shared a publication share one again.
 */
#pragma once

#include "broker/core/bus.h"
#include "broker/engine/snapshot_format.h"

/* Restores what is sound in a file, and counts its other datagrams as lost. */
struct snapshot_verdict snapshot_read(struct bus *bus, FILE *file);
