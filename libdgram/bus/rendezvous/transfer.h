/* A rendezvous operation. transfer.c moves it, and rendezvous.c is its public face. */
#pragma once

#include <dgram/rendezvous.h>

#include "libdgram/conn/conn.h"

struct dgram_transfer {
	struct table_entry entry; /* by serial */
	struct list node;         /* in `pumping` while it has data to send, then in `due` */
	dgram_conn *conn;         /* NULL once the handle has gone */
	struct frame meet;
	struct pair *pair; /* until it is complete */
	union {
		const char *data;
		char *buffer;
	};
	uint64_t size;  /* of what is to move, once it has started */
	uint64_t limit; /* how much of that a sender may have sent */
	struct dgram_transfer_status status;

	bool announced; /* dgram_sleep() reports it */
	dgram_transfer_callback *callback;
	void *context;
};

/* Enters a transfer whose `meet` and buffer are filled in. Returns 0 or -errno. */
INTERNAL int transfer_enter(dgram_conn *conn, dgram_transfer *transfer);
INTERNAL void transfer_cancel(dgram_transfer *transfer);

/* Cancels it and takes it out of its handle, which leaves only the memory to free. */
INTERNAL void transfer_remove(dgram_transfer *transfer);
INTERNAL dgram_transfer *transfer_find(dgram_conn *conn, uint32_t serial);
