/*
 * The datagrams of the lock service, as dgram-locks(8) gives them byte by byte.
 *
 * Requests and replies share one layout. Decoding accepts any bytes without validating them, so
 * that a monitor can show what the service would refuse.
 */
#pragma once

#include <dgram/locks.h>

#include "protocol/services/description.h"
#include "util/bytes.h"

#define LOCK_NAME_FIELD (DGRAM_LOCK_NAME_MAX + 1)
#define LOCK_REASON_FIELD 76
#define LOCK_GRACE_MS 1000 /* how long past a timeout the library waits for the service */

enum lock_operation {
	LOCK_TAKE = 1,
	LOCK_RELEASE,
	LOCK_CANCEL,
	LOCK_LIST,
	LOCK_BREAK,
	LOCK_REPLY = 0x80, /* added to the operation that it answers */
};

enum lock_status {
	LOCK_DONE,
	LOCK_BUSY,
	LOCK_TIMED_OUT,
	LOCK_CANCELLED,
	LOCK_NOT_FOUND,
	LOCK_ASK_AGAIN,
	LOCK_MALFORMED,
	LOCK_BAD_NAME,
	LOCK_OVER_QUOTA,
	LOCK_FULL,
	LOCK_NOT_RECORDED,
	LOCK_REMOTE,
	LOCK_DENIED,
};

enum lock_flag {
	LOCK_SHARED = 1 << 0,
	LOCK_TRY = 1 << 1,
	LOCK_REPEATS = 1 << 2, /* the sender asks again whenever a restart cuts its wait */
	LOCK_HELD = 1 << 3,    /* in a row of the list */
	LOCK_IN_DOUBT =
		1 << 4, /* likewise: its connection has ended, but the holder may be alive */
};

struct lock_datagram {
	uint8_t operation;
	uint8_t status;
	uint16_t flags;
	union {
		uint32_t timeout; /* milliseconds; 0 for none */
		uint32_t cursor;  /* where the list goes on */
	};
	union {
		uint64_t ticket;
		uint64_t connection; /* in a row of the list */
	};
	union {
		uint64_t token;
		uint64_t arrival; /* in a waiter's row */
	};

	/* With LOCK_DONE, and so in every request: */
	uint64_t age_ms;
	uint32_t uid;
	uint32_t pid;
	char name[LOCK_NAME_FIELD + 1]; /* terminated, even if the name is a byte too long */

	/* With any other status: */
	char reason[LOCK_REASON_FIELD + 1];
};

static inline void lock_datagram_encode(char data[DGRAM_LEN], const struct lock_datagram *datagram)
{
	struct writer writer = writer_over(data, DGRAM_LEN);

	write_u8(&writer, datagram->operation);
	write_u8(&writer, datagram->status);
	write_u16(&writer, datagram->flags);
	write_u32(&writer, datagram->timeout);
	write_u64(&writer, datagram->ticket);
	write_u64(&writer, datagram->token);
	if (datagram->status != LOCK_DONE) {
		write_bytes(&writer, datagram->reason,
		            strnlen(datagram->reason, LOCK_REASON_FIELD - 1));
		return;
	}
	write_u64(&writer, datagram->age_ms);
	write_u32(&writer, datagram->uid);
	write_u32(&writer, datagram->pid);
	write_skip(&writer, sizeof(uint32_t));
	write_bytes(&writer, datagram->name, strnlen(datagram->name, LOCK_NAME_FIELD));
}

/* Reads a zero-padded field of `size` bytes into `text`, which has room for `size` + 1. */
static inline void lock_text_read(struct reader *reader, char *text, size_t size)
{
	const char *field = read_bytes(reader, size);

	memset(text, 0, size + 1);
	if (field)
		memcpy(text, field, strnlen(field, size));
}

static inline struct lock_datagram lock_datagram_decode(const char data[DGRAM_LEN])
{
	struct reader reader = reader_over(data, DGRAM_LEN);
	struct lock_datagram datagram = { .operation = read_u8(&reader) };

	datagram.status = read_u8(&reader);
	datagram.flags = read_u16(&reader);
	datagram.timeout = read_u32(&reader);
	datagram.ticket = read_u64(&reader);
	datagram.token = read_u64(&reader);
	if (datagram.status != LOCK_DONE) {
		lock_text_read(&reader, datagram.reason, LOCK_REASON_FIELD);
		return datagram;
	}
	datagram.age_ms = read_u64(&reader);
	datagram.uid = read_u32(&reader);
	datagram.pid = read_u32(&reader);
	read_bytes(&reader, sizeof(uint32_t));
	lock_text_read(&reader, datagram.name, LOCK_NAME_FIELD);
	return datagram;
}

static inline const char *lock_status_text(uint8_t status)
{
	static const char *const texts[] = {
		[LOCK_DONE] = "done",
		[LOCK_BUSY] = "busy",
		[LOCK_TIMED_OUT] = "timed out",
		[LOCK_CANCELLED] = "cancelled",
		[LOCK_NOT_FOUND] = "not found",
		[LOCK_ASK_AGAIN] = "ask again",
		[LOCK_MALFORMED] = "malformed",
		[LOCK_BAD_NAME] = "bad name",
		[LOCK_OVER_QUOTA] = "over quota",
		[LOCK_FULL] = "service full",
		[LOCK_NOT_RECORDED] = "not recorded",
		[LOCK_REMOTE] = "local only",
		[LOCK_DENIED] = "denied",
	};

	return status < ARRAY_SIZE(texts) ? texts[status] : "unknown";
}

static inline void lock_describe_row(struct description *description,
                                     const struct lock_datagram *row)
{
	describe_text(description, "name", row->name);
	describe_number(description, "shared", !!(row->flags & LOCK_SHARED));
	describe_number(description, "held", !!(row->flags & LOCK_HELD));
	if (row->flags & LOCK_IN_DOUBT)
		describe_number(description, "in_doubt", 1);
	describe_id(description, row->flags & LOCK_HELD ? "token" : "arrival", row->token);
	describe_id(description, "connection", row->connection);
	describe_number(description, "uid", row->uid);
	describe_number(description, "pid", row->pid);
	describe_number(description, "age_ms", (int64_t)row->age_ms);
}

static inline void lock_describe_turn(struct description *description,
                                      const struct lock_datagram *datagram)
{
	if (datagram->status == LOCK_DONE)
		describe_text(description, "name", datagram->name);
	if (datagram->operation == LOCK_TAKE) {
		describe_number(description, "shared", !!(datagram->flags & LOCK_SHARED));
		describe_number(description, "try", !!(datagram->flags & LOCK_TRY));
		describe_number(description, "repeats", !!(datagram->flags & LOCK_REPEATS));
		describe_number(description, "timeout_ms", datagram->timeout);
	}
	if (datagram->token != 0)
		describe_id(description, "token", datagram->token);
	describe_id(description, "ticket", datagram->ticket);
}

/* Returns false for an unknown operation or flag, or a request with a status. */
static inline bool lock_describe(struct description *description, const char *data)
{
	static const char *const titles[] = { NULL, "take", "release", "cancel", "list", "break" };
	const struct lock_datagram datagram = lock_datagram_decode(data);
	bool reply = datagram.operation & LOCK_REPLY;
	size_t operation = datagram.operation & ~(unsigned)LOCK_REPLY;
	int flags = LOCK_SHARED | LOCK_TRY | LOCK_REPEATS | (reply ? LOCK_HELD | LOCK_IN_DOUBT : 0);

	if (operation == 0 || operation >= ARRAY_SIZE(titles) || datagram.flags & ~flags ||
	    (!reply && datagram.status != LOCK_DONE))
		return false;
	description_begin(description, titles[operation]);
	if (reply)
		describe_text(description, "status", lock_status_text(datagram.status));
	if (datagram.status != LOCK_DONE)
		describe_text(description, "reason", datagram.reason);
	if (operation != LOCK_LIST)
		lock_describe_turn(description, &datagram);
	else if (!reply)
		describe_number(description, "cursor", datagram.cursor);
	else if (datagram.status == LOCK_DONE)
		lock_describe_row(description, &datagram);
	return true;
}
