/*
 * The file of saved queues, as bytes. dgramd(8) has the format. Each record has a fixed size and a
 * checksum of its own, so damage costs only the records that it touches.
 */
#pragma once

#include <stdio.h>

#include "protocol/frame.h"

#define SNAPSHOT_VERSION 2
#define SNAPSHOT_HEADER_SIZE 12
#define SNAPSHOT_RECORD_SIZE 160                                        /* with its checksum */
#define SNAPSHOT_SIZE_MIN (SNAPSHOT_HEADER_SIZE + SNAPSHOT_RECORD_SIZE) /* with only a tally */

/* Ids below this are of shared publications, and count from 1. The rest are used only once. */
#define SNAPSHOT_UNSHARED (UINT32_C(1) << 31)

struct snapshot_tally {
	uint64_t saved, lost;               /* datagrams */
	uint64_t topics_saved, topics_lost; /* subscriptions and retained values */
};

enum snapshot_kind {
	SNAPSHOT_DATAGRAM = 1,
	SNAPSHOT_HOLDER, /* follows the datagrams of a port that had a holder */
	SNAPSHOT_TALLY,  /* the first record, and in version 1 the last */
	SNAPSHOT_NAME,   /* comes before the records of a named port */
	SNAPSHOT_PART,   /* comes before the first record that refers to its id */
	SNAPSHOT_TOPIC,  /* comes before events and values of another topic than the last */
	SNAPSHOT_SOURCE, /* the same for datagrams from a named port */
	SNAPSHOT_MARK,   /* this and the next four have the fields of a datagram */
	SNAPSHOT_SUBSCRIPTION,
	SNAPSHOT_VALUE,
	SNAPSHOT_SENT,       /* to a site, and not acknowledged; it counts as a datagram */
	SNAPSHOT_REPLY_PATH, /* `from` is the local port, and `to` the remote one or 0 */
	SNAPSHOT_SITE,       /* follows what was sent to it */
	SNAPSHOT_PASSED,     /* an event of a shared publication that has left this queue */
	SNAPSHOT_KINDS,
};

static inline bool snapshot_kind_is_counted(enum snapshot_kind kind)
{
	return kind == SNAPSHOT_DATAGRAM || kind == SNAPSHOT_SENT;
}

/* See sites/unacknowledged.h. */
struct snapshot_site {
	uint8_t number;
	uint64_t sent_session, taken_session;
	uint32_t sent, taken, unacknowledged;
};

struct snapshot_record {
	enum snapshot_kind kind;
	struct frame frame; /* of a holder, only `to` and the stamp; otherwise as on the wire */
	uint32_t payer;
	uint64_t reader;
	uint32_t publication; /* the id of one that is shared, or 0 */
	struct snapshot_tally tally;
	struct snapshot_site site;
};

void snapshot_header_write(FILE *file);
void snapshot_record_write(FILE *file, const struct snapshot_record *record);

struct snapshot_verdict {
	int result;                      /* 0, -EBADMSG or -EPROTONOSUPPORT */
	struct snapshot_tally datagrams; /* those that are sound, and those lost to damage */
};

typedef void snapshot_visitor(void *context, const struct snapshot_record *record);

/* Did a newer dgramd write it? This and the next read from the start of a file that can seek. */
bool snapshot_is_newer(FILE *file);

/* Gives each sound record of any version to `visit`. */
struct snapshot_verdict snapshot_parse(FILE *file, snapshot_visitor *visit, void *context);
