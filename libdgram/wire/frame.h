/*
 * The frame, which is all that a client and the broker ever exchange. dgram-wire(7) is its manual.
 *
 * A packet is an array of whole frames in host byte order. Every frame has the same size and no
 * padding, so once a packet's length is checked there is nothing left to parse.
 */
#pragma once

#include <assert.h>
#include <dgram/conn.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/table.h"

#define WIRE_MAGIC "DGRM"
#define WIRE_VERSION 1
#define WIRE_PACKET_FRAMES 256 /* the most frames in a packet */
#define WIRE_SITE_MAX 255
#define WIRE_REPLY_PORT_FIRST 49152

enum frame_type {
	/* From a client. Those marked * are answered by a RESULT. */
	FRAME_HELLO = 1, /* * */
	FRAME_SEND,
	FRAME_ASK, /* * */
	FRAME_FORGET,
	FRAME_PROBE, /* * */
	FRAME_CALL,
	FRAME_CANCEL,
	FRAME_REPLY,
	FRAME_BIND,   /* * */
	FRAME_UNBIND, /* * */
	FRAME_PROGRESS,
	FRAME_PURGE, /* * */
	FRAME_WATCH, /* * */
	FRAME_UNWATCH,
	FRAME_PING, /* * */
	FRAME_LIST, /* * */

	/* From the broker. */
	FRAME_RESULT = 128,
	FRAME_DATAGRAM,
	FRAME_CREDIT,
	FRAME_ANSWER,
	FRAME_FAILURE,
	FRAME_NOTICE,
	FRAME_ROW,
	FRAME_SEEN,
	FRAME_MISSED,
};

enum frame_flag {
	FRAME_UNMETERED = 1 << 0,   /* SEND: spends no credit. RESULT of ASK: send it that way */
	FRAME_NEED_HOLDER = 1 << 1, /* CALL */
	FRAME_WHILE_HELD = 1 << 2,  /* CALL */
	FRAME_TRAFFIC = 1 << 3,     /* WATCH, its RESULT, UNWATCH: the datagrams, not the holder */
	FRAME_IS_REPLY = 1 << 4,    /* SEEN */
};

enum frame_listing {
	LISTING_PORTS = 1,
	LISTING_CLIENTS,
	LISTING_COUNTERS,
};

/* The payload starts at offset 44, so its 64-bit numbers are aligned to four bytes only. */
typedef uint64_t wire_u64 __attribute__((aligned(4)));

struct frame_hello {
	char magic[4];
	uint32_t version;
};

struct frame_result {
	uint32_t error;
	uint32_t request; /* the type of the frame that this answers */
	wire_u64 value;
};

struct frame_credit {
	uint32_t error; /* why a datagram of this flow was refused */
	uint32_t limit; /* how many SENDs the flow may have made since its first ASK */
};

struct frame_notice {
	wire_u64 changes; /* how often the port gained or lost a holder since the last NOTICE */
};

struct frame_port_row {
	uint32_t state, depth, queued, blocked;
	wire_u64 accepted, received, lost;
};

struct frame_client_row {
	uint32_t ports, calls, watches, away;
	wire_u64 age_ms, sent, received;
};

struct frame_counter_row {
	char name[48];
	wire_u64 value;
	uint32_t gauge;
};

struct frame {
	uint8_t type;
	uint8_t flags;
	uint8_t to_site;
	uint8_t from_site;
	uint32_t serial; /* chosen by the client to name a request, flow, call or watch */
	uint64_t to;
	uint64_t from;
	uint64_t connection;
	uint32_t uid;
	uint32_t gid;
	uint32_t pid;
	union {
		char data[DGRAM_LEN];
		struct frame_hello hello;
		uint32_t slot;    /* BIND */
		uint32_t listing; /* LIST */
		uint32_t error;   /* FAILURE */
		wire_u64 missed;  /* MISSED */
		struct frame_result result;
		struct frame_credit credit;
		struct frame_notice notice;
		struct frame_port_row port_row;
		struct frame_client_row client_row;
		struct frame_counter_row counter_row;
	};
};

static_assert(offsetof(struct frame, data) == 44 && sizeof(struct frame) == 144,
              "the frame layout is frozen");

/* How many frames a packet of `size` bytes holds, or 0 if it is not a packet. */
static inline size_t packet_frames(size_t size)
{
	if (size % sizeof(struct frame) != 0 || size > WIRE_PACKET_FRAMES * sizeof(struct frame))
		return 0;
	return size / sizeof(struct frame);
}

static inline void frame_set_stamp(struct frame *frame, const struct dgram_stamp *stamp)
{
	frame->connection = stamp->connection;
	frame->uid = stamp->uid;
	frame->gid = stamp->gid;
	frame->pid = stamp->pid;
}

static inline struct dgram_stamp frame_stamp(const struct frame *frame)
{
	return (struct dgram_stamp){
		.connection = frame->connection,
		.uid = frame->uid,
		.gid = frame->gid,
		.pid = frame->pid,
	};
}

/* What names a flow within its connection. */
static inline struct table_key frame_flow_key(const struct frame *frame)
{
	return (struct table_key){ { frame->to, frame->from, frame->to_site } };
}

/* What names a watch within its connection: a port, or else a connection. */
static inline struct table_key frame_watch_key(const struct frame *frame)
{
	return (struct table_key){ { frame->to, frame->to ? 0 : frame->connection,
		                     frame->flags & FRAME_TRAFFIC } };
}

/* Counts on the wire wrap at 32 bits. Of two that are close, is the first the earlier? */
static inline bool count_before(uint32_t first, uint32_t second)
{
	return (int32_t)(first - second) < 0;
}
