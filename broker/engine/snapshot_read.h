/* Putting what the last broker saved into a new bus. */
#pragma once

#include "broker/core/bus.h"
#include "broker/engine/snapshot_format.h"

/* Both return 0, -EBADMSG for a damaged file or -EPROTONOSUPPORT for a newer one. */
int snapshot_check(const void *bytes, size_t size);

/* It changes nothing unless the whole file is sound. */
int snapshot_read(struct bus *bus, const void *bytes, size_t size);

/* Restores what is sound in a damaged file, and counts the other datagrams as lost. */
struct snapshot_tally snapshot_salvage(struct bus *bus, const void *bytes, size_t size);
