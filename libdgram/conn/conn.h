/*
 * What is inside a handle, and the functions that its parts share.
 *
 * One mutex guards a handle, and every function here expects it held. Only operation_wait() lets it
 * go, so a caller looks its records up again after each wait. A handle outlives its socket: ports
 * and watches are state that each new connection restores.
 */
#pragma once

#include <dgram/conn.h>
#include <errno.h>
#include <pthread.h>
#include <sys/un.h>

#include "protocol/frame.h"
#include "protocol/page.h"
#include "util/clock.h"
#include "util/list.h"
#include "util/result.h"
#include "util/socket.h"
#include "util/table.h"

#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#define SINGLE_THREADED __libc_single_threaded
#else
#define SINGLE_THREADED false
#endif

#define BROKER_WAIT_MS 10000 /* how long a broker may take to answer */

/* Something that a receive from DGRAM_ANY can return. */
struct inbox_item {
	struct list node;
	/*
	 * Called with the item out of the inbox. It goes back in if it has more. A message of kind
	 * 0 fails the receive with its `error`.
	 */
	bool (*take)(dgram_conn *conn, struct inbox_item *item, struct dgram_message *message);
};

struct connection {
	enum {
		DISCONNECTED,
		HANDSHAKING,
		CONNECTED
	} state;
	struct sockaddr_un address;
	int socket;
	struct page *page;
	bool page_shared;
	int refusal;       /* why the last greeting failed, until a caller has been told */
	uint64_t lost_at;  /* when the broker went away */
	uint64_t tried_at; /* when a connect was last tried */
	bool restarted;    /* a DGRAM_RECONNECTED notice is owed */
	struct inbox_item notice;
};

struct output {
	enum {
		FLOWING,
		CONGESTED, /* the socket was full */
		SHUT,      /* the socket takes no more, or there is none */
	} state;
	struct frame *frames;
	size_t count, capacity;
};

struct waiting {
	struct list waiters;
	struct waiter *leader; /* the one that polls the socket for all */
	_Atomic int wake_fd;   /* an eventfd that ends the leader's poll */
	_Atomic uint32_t wakes;
	uint32_t wakes_relayed; /* how many of them the sleepers have been told of */
	uint32_t wakes_seen;    /* how many have ended an operation */
	_Atomic bool woken_for_good;
	unsigned short_sleeps; /* in a row */
};

struct pollable {
	int epoll, inbox_event, timer;
	bool signalled;
	uint32_t socket_events;
	uint64_t timer_at;
};

struct transfers {
	struct table all, pairs;
	struct list pumping, due;
	struct inbox_item notice;
};

struct pieces {
	struct list backlog;
	size_t count;
	struct inbox_item notice;
};

/* The descriptors of one datagram or answer. */
struct fetch {
	enum {
		FETCH_NONE,
		FETCH_ASKED,
		FETCH_DONE
	} state;
	uint32_t number;
	int error;
	uint32_t count;
	int fds[DGRAM_FDS_MAX];
};

struct dgram_conn {
	pthread_mutex_t mutex;
	struct list registry_node;
	bool closed;             /* and kept only until the broker can be told */
	struct dgram_stamp self; /* zero until the first greeting */
	uint64_t parent;         /* the connection that this handle was before fork() */
	uint32_t serial;

	struct connection connection;
	struct output output;
	struct waiting waiting;
	struct pollable pollable;
	struct frame *input;
	struct socket_packet packet; /* what came with the input */
	uint32_t fetches;            /* that have not been answered */

	struct list inbox;
	bool inbox_used; /* there has been a receive from DGRAM_ANY */

	struct table bindings, flows, calls, watches, queries;
	struct list unrestored; /* watches that the present broker has yet to be told of */
	struct traffic *traffic;
	struct transfers transfers;
	struct pieces pieces;
	uint32_t refusals_seen;
	uint32_t calls_since_ping; /* started on top of many others, since the last round trip */
	uint64_t flows_swept_at;
	uint64_t slots_used[WIRE_SLOTS / 64];
	uint64_t answers_owed[WIRE_REPLY_PORTS / 64];
};

/* Serials skip 0, which means "none". */
static inline uint32_t conn_next_serial(dgram_conn *conn)
{
	return ++conn->serial ? conn->serial : ++conn->serial;
}

static inline bool conn_connected(const dgram_conn *conn)
{
	return conn->connection.state == CONNECTED;
}

/* For a few instructions that call nothing, so that no thread can begin between the two. */
static inline void conn_lock_briefly(dgram_conn *conn)
{
	if (!SINGLE_THREADED)
		pthread_mutex_lock(&conn->mutex);
}

static inline void conn_unlock_briefly(dgram_conn *conn)
{
	if (!SINGLE_THREADED)
		pthread_mutex_unlock(&conn->mutex);
}

/* operation.c: one public call, from taking the mutex to setting errno. */

#define GRACE_MS 1000 /* how long a call that must not wait still waits for the broker */
#define ANY_KEY 0

struct operation {
	dgram_conn *conn;
	int timeout;
	bool uninterruptible; /* deaf to signals and to dgram_conn_wake() */
	int cancel_state;
	uint32_t wakes_seen;
	uint64_t started; /* when it first had to wait */
	unsigned late_reads;
	/* What to give up if the thread is cancelled. */
	uint32_t call;
	struct dgram_transfer *transfer;
};

enum awaited {
	AWAIT_BROKER, /* something that the broker does at once */
	AWAIT_CLIENT, /* something that may never happen */
};

INTERNAL struct operation operation_begin(dgram_conn *conn, int timeout);
INTERNAL struct operation operation_begin_uninterruptible(dgram_conn *conn);
INTERNAL void operation_pause(struct operation *operation);
INTERNAL void operation_resume(struct operation *operation);
INTERNAL ssize_t operation_end(struct operation *operation, ssize_t result);
/* Returns 0 when something about `key`, a port or a serial, may have changed. */
INTERNAL int operation_wait(struct operation *operation, enum awaited awaited, uint64_t key);
INTERNAL int operation_connect(struct operation *operation);

/* waiter.c: threads asleep on one socket. */
INTERNAL int waiter_sleep(struct operation *operation, uint64_t key, uint64_t until);
INTERNAL void waiters_notify(dgram_conn *conn, uint64_t key);
INTERNAL void waiters_pass_lead(dgram_conn *conn);

/* listen.c: a quicker sleep, for the only thread. */
INTERNAL int short_sleep_prepare(int socket);
INTERNAL void short_sleep_note(dgram_conn *conn, uint64_t length);
INTERNAL bool short_sleep_suits(const dgram_conn *conn, uint64_t until);
INTERNAL int short_sleep(dgram_conn *conn);

/* attachment.c: connecting, and connecting again. */
INTERNAL void connection_init(dgram_conn *conn);
INTERNAL int connection_advance(dgram_conn *conn, uint64_t *until);
INTERNAL uint64_t connection_retry_time(const dgram_conn *conn);
INTERNAL void connection_on_welcome(dgram_conn *conn, const struct frame *result);
INTERNAL void connection_lost(dgram_conn *conn, int fault);
INTERNAL void connection_offer_notice(dgram_conn *conn);
INTERNAL bool connection_leave(dgram_conn *conn);
INTERNAL void connection_close(dgram_conn *conn);

/* output.c: frames on their way out. */
INTERNAL int output_reserve(dgram_conn *conn, size_t *count, struct frame **frames);
INTERNAL int output_commit(dgram_conn *conn, size_t count, bool gather);
INTERNAL int output_put(struct operation *operation, const struct frame *frame, bool gather);
INTERNAL void output_post(dgram_conn *conn, const struct frame *frame);
INTERNAL bool output_flush(dgram_conn *conn);
INTERNAL int output_drain(struct operation *operation);
INTERNAL void output_failed(dgram_conn *conn, int error);
INTERNAL void output_resume(dgram_conn *conn);
INTERNAL void output_disconnect(dgram_conn *conn);

/* input.c: frames on their way in. */
#define INPUT_SIZE (WIRE_PACKET_FRAMES * sizeof(struct frame))

INTERNAL bool input_read(dgram_conn *conn);
INTERNAL bool input_take(dgram_conn *conn, ssize_t size, int error);

/* pollable.c: the descriptor for event loops. */
INTERNAL void pollable_update(dgram_conn *conn);
INTERNAL void pollable_rearm(dgram_conn *conn, bool was_reading);
INTERNAL void pollable_forget_socket(dgram_conn *conn);
INTERNAL void pollable_close(dgram_conn *conn);

/* message.c: frames to and from what callers hold. */
INTERNAL int frame_address(struct frame *frame, struct dgram_address to);
INTERNAL int frame_fill(struct frame *frame, const void *data, size_t size);
INTERNAL void message_from_frame(struct dgram_message *message, enum dgram_kind kind,
                                 const struct frame *frame);

/* request.c: questions that the broker answers with rows and a result. */

struct response {
	uint64_t value;
	struct frame *rows; /* the caller frees them */
	size_t count;
};

INTERNAL int query_make(struct operation *operation, struct frame frame, struct response *response);
INTERNAL int query_value(dgram_conn *conn, struct frame frame, unsigned flags, uint64_t *value);
INTERNAL int query_with_fds(struct operation *operation, struct frame frame, const int *fds,
                            size_t count);
INTERNAL void query_on_row(dgram_conn *conn, const struct frame *frame);
INTERNAL void query_on_result(dgram_conn *conn, const struct frame *frame);
INTERNAL void queries_disconnect(dgram_conn *conn);
INTERNAL void queries_free(dgram_conn *conn);

/* binding.c: ports held. */
INTERNAL int binding_hold(struct operation *operation, uint64_t port, uint8_t flags);
INTERNAL int binding_unbind(struct operation *operation, const struct frame *unbind);
INTERNAL bool binding_held(dgram_conn *conn, uint64_t port);
INTERNAL void binding_on_result(dgram_conn *conn, const struct frame *frame);
INTERNAL void bindings_disconnect(dgram_conn *conn, bool broker_gone);
INTERNAL void bindings_restore(dgram_conn *conn);
INTERNAL void bindings_free(dgram_conn *conn);

/* delivery.c: the datagrams of those ports. */
INTERNAL int delivery_await(struct operation *operation, uint64_t port,
                            struct dgram_message *message);
INTERNAL bool delivery_take(dgram_conn *conn, uint64_t port, struct dgram_message *message);
INTERNAL bool delivery_take_quickly(dgram_conn *conn, uint64_t port,
                                    void (*copy)(void *to, const struct frame *frame), void *to);
INTERNAL size_t delivery_on_datagrams(dgram_conn *conn, const struct frame *frames, size_t count);
INTERNAL void deliveries_resume(dgram_conn *conn);
INTERNAL void delivery_on_fetched(dgram_conn *conn, const struct frame *frame);

/* flow.c: credit for sending. */
INTERNAL int flow_obtain(struct operation *operation, struct frame *send, size_t *credit);
INTERNAL void flow_tell_room(dgram_conn *conn, const struct frame *send, unsigned flags,
                             int result);
INTERNAL void flow_spend(dgram_conn *conn, const struct frame *send, size_t count);
INTERNAL bool flow_spend_one(dgram_conn *conn, struct dgram_address to, uint64_t from);
INTERNAL void flow_on_result(dgram_conn *conn, const struct frame *frame);
INTERNAL void flow_on_credit(dgram_conn *conn, const struct frame *frame);
INTERNAL int flows_take_refusal(dgram_conn *conn);
INTERNAL void flows_forget_source(dgram_conn *conn, uint64_t port);
INTERNAL void flows_disconnect(dgram_conn *conn);
INTERNAL void flows_restore(dgram_conn *conn);
INTERNAL void flows_free(dgram_conn *conn);

/* reply.c: the server's side of a call. */
INTERNAL void reply_owe(dgram_conn *conn, uint64_t port, bool owed);
INTERNAL bool reply_owed(const dgram_conn *conn, uint64_t port);

/* call.c: the caller's side. */
INTERNAL void call_on_end(dgram_conn *conn, const struct frame *frame);
INTERNAL void call_on_fetched(dgram_conn *conn, const struct frame *frame);
INTERNAL void call_abandon(dgram_conn *conn, uint32_t serial);
INTERNAL void calls_disconnect(dgram_conn *conn);
INTERNAL void calls_free(dgram_conn *conn);

/* watch.c: notices. */
INTERNAL void watch_on_result(dgram_conn *conn, const struct frame *frame);
INTERNAL void watch_on_notice(dgram_conn *conn, const struct frame *frame);
INTERNAL void watches_restore(dgram_conn *conn);
INTERNAL void watches_free(dgram_conn *conn);

/* traffic.c: what a monitor sees. */
INTERNAL int traffic_prepare(dgram_conn *conn);
INTERNAL void traffic_on_frame(dgram_conn *conn, const struct frame *frame);
INTERNAL void traffic_free(dgram_conn *conn);

/* fetch.c: descriptors. */
INTERNAL int fetch_check_fds(const int *fds, size_t count);
INTERNAL int output_put_fds(struct operation *operation, struct frame frame, const int *fds,
                            size_t count);
INTERNAL void fetch_start(dgram_conn *conn, struct fetch *fetch, uint64_t port, uint32_t number);
INTERNAL bool fetch_conclude(dgram_conn *conn, struct fetch *fetch, const struct frame *result);
INTERNAL void fetch_deliver(struct fetch *fetch, struct dgram_message *message);
INTERNAL void fetch_clear(struct fetch *fetch);

/* transfer.c and rendezvous.c: messages of any size. */
INTERNAL void transfers_init(dgram_conn *conn);
INTERNAL bool transfers_pump(dgram_conn *conn);
INTERNAL bool transfers_use_port(dgram_conn *conn, uint64_t port);
INTERNAL void transfer_on_started(dgram_conn *conn, const struct frame *frame);
INTERNAL void transfer_on_data(dgram_conn *conn, const struct frame *frame);
INTERNAL void transfer_on_window(dgram_conn *conn, const struct frame *frame);
INTERNAL void transfer_on_end(dgram_conn *conn, const struct frame *frame);
INTERNAL void transfer_abandon(struct dgram_transfer *transfer);
INTERNAL void transfers_disconnect(dgram_conn *conn);
INTERNAL void transfers_restore(dgram_conn *conn);
INTERNAL void transfers_free(dgram_conn *conn);

/* link.c: pieces for other sites. */
INTERNAL void pieces_init(dgram_conn *conn);
INTERNAL void pieces_on_piece(dgram_conn *conn, const struct frame *frame);
INTERNAL void pieces_free(dgram_conn *conn);
