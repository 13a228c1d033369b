/*
 * The bytes of the state file, as dgram-locks(5) gives them. There is no I/O here.
 *
 * The file is a header and one record for each slot of the table. All have one size, which divides
 * a disk sector, so neither a kill nor a power cut can leave half of one.
 */
#pragma once

#include "services/locks/locks.h"
#include "util/program/file.h"

#define LEDGER_VERSION 1
#define LEDGER_RECORD_SIZE 128

struct ledger_header {
	uint32_t slots;
	uint64_t ceiling;        /* no token above this has been granted */
	char boot[BOOT_ID_SIZE]; /* the kernel's boot id; zeros if it is not known */
};

void ledger_encode_header(uint8_t *bytes, const struct ledger_header *header);

/* Without a turn the slot is free, and keeps the latest token. */
void ledger_encode_record(uint8_t *bytes, const struct turn *turn, uint64_t token);

/*
 * Fills an empty table from a whole file, and raises its token past all that were granted.
 * `header` comes with this boot's id and gets the rest. Records of another boot count for nothing.
 * Returns 0, -EBADMSG if the file is damaged, -EPROTONOSUPPORT if it is newer, or -ENOMEM.
 */
int ledger_load(struct locks *locks, struct ledger_header *header, const void *bytes, size_t size);
