/*
 * The journal, as bytes. dgram-journal(5) is its manual.
 *
 * It is a header, and then a record for each change to what must outlast the broker. Only the
 * records up to the latest commit count. A journal never outlives its boot, so numbers are in the
 * machine's byte order.
 */
#pragma once

#include <stdatomic.h>

#include "protocol/frame.h"
#include "util/program/file.h"

#define JOURNAL_MAGIC "DGRMJRNL"
#define JOURNAL_VERSION 1
#define JOURNAL_ALIGNMENT 8 /* of each record's size */

/* Fletcher's checksum, over words of 64 bits. A CRC would cost more than the rest of a send. */
struct journal_sum {
	uint64_t low, high;
};

struct journal_commit {
	uint64_t size;   /* of the file so far, or 0 if the records could not all be written */
	uint64_t queued; /* datagrams, whether they have records or not */
	struct journal_sum sum;
	uint64_t check;
};

struct journal_header {
	char magic[8];
	uint32_t version;
	char boot[BOOT_ID_SIZE];
	_Atomic uint32_t commit_count; /* its lowest bit says which of `commits` is in force */
	uint32_t stopped;              /* 1 if the broker was stopped, and did not crash */
	uint64_t queues_file; /* fd_inode() of saved queues that the records include, or 0 */
	struct journal_commit commits[2];
};

enum record_kind {
	RECORD_ENTRY = 1, /* struct entry_record, as are the next three */
	RECORD_SENT,      /* to `site`, and not acknowledged */
	RECORD_VALUE,     /* in struct topic_record, as is the next */
	RECORD_SUBSCRIPTION,
	RECORD_PUSHED, /* struct queue_record, as are the next three */
	RECORD_ENDED,
	RECORD_RECALLED,
	RECORD_QUEUE, /* only what all four say about the port */
	RECORD_TAKEN,
	RECORD_SITE,
	RECORD_REPLY_PATH,
	RECORD_EXTENDED,
	RECORD_KINDS,
};

struct record_head {
	uint32_t size; /* of the whole record */
	uint8_t kind;
	uint8_t gone; /* 1 if the value, subscription or reply path has ended */
	uint8_t site;
	uint8_t count; /* of datagrams: in the entry, ended, or yet to be pushed */
};

/* The name of the port, another name, the payloads from new to old, and a body follow it. */
struct entry_record {
	struct record_head head;
	char frame[offsetof(struct frame, data)];
	uint32_t payer;
	uint64_t reader;
	uint32_t id;          /* of a subscription, that of its replay's mark, or 0 */
	uint32_t next;        /* the entry that it goes ahead of, or 0 */
	uint32_t publication; /* only the first record with this id has its topic and contents */
	uint8_t port_name_size;
	uint8_t other_name_size; /* of the topic, or else of the source */
	uint8_t payload_count;
	uint8_t has_body; /* then the 4 bytes of its size come before it */
};

struct topic_record {
	struct entry_record entry;
	uint64_t sequence, replayed;
};

struct queue_record {
	struct record_head head;
	uint64_t port, owner;
	uint32_t id, number;
	uint64_t expired;
	uint64_t holder; /* its connection, or 0 */
	uint32_t uid, gid, pid, unused;
};

/* The payloads that have joined a port's last entry follow it, from new to old. */
struct extended_record {
	struct record_head head;
	uint32_t port[2]; /* a u64, in halves so that one payload fills the record */
	uint32_t id;
};

struct taken_record {
	struct record_head head;
	uint64_t connection;
	uint32_t taken, unused;
};

struct site_record {
	struct record_head head;
	uint64_t sent_session, taken_session;
	uint32_t sent, taken, unacknowledged, unused;
};

struct reply_path_record {
	struct record_head head;
	uint64_t port, remote_port;
};

static_assert(sizeof(struct journal_header) == 144 && sizeof(struct entry_record) == 80 &&
                      sizeof(struct queue_record) == 64,
              "the layout is that of JOURNAL_VERSION");

/* `size` is a multiple of JOURNAL_ALIGNMENT. */
static inline void journal_sum_add(struct journal_sum *sum, const char *bytes, size_t size)
{
	uint64_t low = sum->low, high = sum->high, word;

	for (size_t done = 0; done < size; done += sizeof(word)) {
		memcpy(&word, bytes + done, sizeof(word));
		low += word;
		high += low;
	}
	*sum = (struct journal_sum){ low, high };
}

static inline uint64_t journal_commit_check(const struct journal_commit *commit, uint32_t count)
{
	return ~(commit->size + 3 * commit->queued + 5 * commit->sum.low + 7 * commit->sum.high +
	         count);
}
