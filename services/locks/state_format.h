/*
 * The bytes of the state file, as dgram-locks(5) gives them. There is no I/O here.
 *
 * The file is a header and one record for each slot of the table. Each is a block of the same size,
 * which divides a disk sector, so neither a kill nor a power cut can leave half a block.
 */
#pragma once

#include "services/locks/locks.h"
#include "util/program/file.h"

#define STATE_VERSION 1
#define STATE_RECORD_SIZE 128

struct state_header {
	uint32_t slots;
	uint64_t ceiling;        /* no token above this has been granted */
	char boot[BOOT_ID_SIZE]; /* the kernel's boot id; zeros if it is not known */
};

void state_format_encode_header(uint8_t *bytes, const struct state_header *header);

/* A NULL `state` encodes a free slot, which holds only `token`, the latest one granted. */
void state_format_encode_record(uint8_t *bytes, const struct turn_state *state, uint64_t token);

/*
 * Fills an empty table from a whole file, and raises `locks->token` to cover every token granted.
 * The caller sets `header->boot`, and this sets the rest. Records of another boot are ignored.
 * Returns 0, -EBADMSG if the file is damaged, -EPROTONOSUPPORT if it is newer, or -ENOMEM.
 */
int state_format_load(struct locks *locks, struct state_header *header, const void *bytes,
                      size_t size);
