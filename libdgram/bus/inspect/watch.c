#include "libdgram/bus/inspect/watch.h"

#include <dgram/inspect.h>
#include <stdlib.h>

#include "libdgram/bus/inspect/traffic.h"
#include "libdgram/conn/operation.h"
#include "libdgram/conn/output.h"
#include "libdgram/conn/port_names.h"
#include "libdgram/conn/waiter.h"

/*
 * The broker ends a connection that leaves many results unread. So after these, a WATCH is
 * posted only when the RESULT of an earlier one has come.
 */
#define RESTORED_AT_ONCE 256

struct subject {
	uint64_t port;       /* 0 in a watch on a connection, or on all traffic */
	uint64_t connection; /* 0 in any other watch */
	bool traffic;
};

struct watch {
	struct table_entry entry;
	struct inbox_item item;
	struct list unrestored_node;
	struct subject subject;
	uint32_t serial;
	bool accepted; /* by some broker */
	int error;     /* a refusal that nobody has been told of */
	uint64_t owed; /* notices */
	bool in_doubt; /* the connection has ended, but its owner may be alive */
	bool held;     /* as the last notice that was handed over has it */
	struct dgram_stamp latest_holder;
};

static struct frame subject_frame(struct subject subject)
{
	return (struct frame){
		.flags = subject.traffic ? FRAME_TRAFFIC : 0,
		.to = subject.port,
		.connection = subject.connection,
	};
}

static struct watch *watch_find(dgram_conn *conn, struct subject subject)
{
	struct frame frame = subject_frame(subject);

	return table_find(&conn->watches, struct watch, frame_watch_key(&frame));
}

static void watch_free(dgram_conn *conn, struct watch *watch)
{
	list_remove(&watch->item.node);
	list_remove(&watch->unrestored_node);
	table_remove(&conn->watches, &watch->entry);
	free(watch);
}

static void watch_take_port_notice(struct watch *watch, struct dgram_message *message)
{
	watch->owed--;
	watch->held = !watch->held;
	message->kind = watch->held ? DGRAM_PORT_HELD : DGRAM_PORT_FREED;
	/* Only the latest holder is known by name. */
	if (watch->owed <= (watch->held ? 1 : 0))
		message->sender = watch->latest_holder;
}

static bool watch_take_item(dgram_conn *conn, struct inbox_item *item,
                            struct dgram_message *message)
{
	struct watch *watch = container_of(item, struct watch, item);

	*message = (struct dgram_message){ .to.port = watch->subject.port,
		                           .sender.connection = watch->subject.connection };
	if (watch->subject.port && watch->owed > 0) {
		watch_take_port_notice(watch, message);
		if (watch->owed > 0 || watch->error)
			list_append(&conn->inbox, &item->node);
		return true;
	}
	message->kind = watch->error ? DGRAM_NOT_RESTORED : DGRAM_ENDED;
	message->error = watch->error;
	message->count = watch->in_doubt;
	watch_free(conn, watch);
	return true;
}

static void watch_post(dgram_conn *conn, const struct watch *watch, enum frame_type type)
{
	struct frame frame = subject_frame(watch->subject);

	frame.type = (uint8_t)type;
	frame.serial = watch->serial;
	/* This names the holder that we know of, and the broker reports any difference. */
	if (watch->subject.port && watch->held != (watch->owed % 2 == 1))
		frame.connection = watch->latest_holder.connection;
	output_post(conn, &frame);
}

static int watch_new(dgram_conn *conn, struct subject subject)
{
	struct frame frame = subject_frame(subject);

	if (port_names_check(conn, &frame) < 0)
		return port_names_check(conn, &frame);
	if (subject.traffic && traffic_prepare(conn) < 0)
		return -ENOMEM;

	struct watch *watch = calloc(1, sizeof(*watch));

	if (!watch || table_add(&conn->watches, &watch->entry, frame_watch_key(&frame)) < 0) {
		free(watch);
		return -ENOMEM;
	}
	watch->subject = subject;
	watch->serial = conn_next_serial(conn);
	watch->item.take = watch_take_item;
	list_init(&watch->item.node);
	list_init(&watch->unrestored_node);
	watch_post(conn, watch, FRAME_WATCH);
	return 0;
}

static struct watch *watch_for_frame(dgram_conn *conn, const struct frame *frame)
{
	struct watch *watch = table_find(&conn->watches, struct watch, frame_watch_key(frame));

	return watch && watch->serial == frame->serial ? watch : NULL;
}

static void watch_restore_next(dgram_conn *conn)
{
	struct watch *watch = list_shift(&conn->unrestored, struct watch, unrestored_node);

	if (watch)
		watch_post(conn, watch, FRAME_WATCH);
}

void watch_on_result(dgram_conn *conn, const struct frame *frame)
{
	struct watch *watch = watch_for_frame(conn, frame);

	watch_restore_next(conn);
	if (!watch)
		return;
	watch->error = (int)frame->result.error;
	if (watch->error && watch->accepted)
		list_include(&conn->inbox, &watch->item.node);
	watch->accepted = !watch->error;
	waiters_notify(conn, ANY_KEY);
}

void watch_on_notice(dgram_conn *conn, const struct frame *frame)
{
	struct watch *watch = watch_for_frame(conn, frame);

	if (!watch)
		return;
	watch->owed += frame->notice.changes;
	watch->in_doubt = frame->notice.in_doubt;
	watch->latest_holder = frame_stamp(frame);
	list_include(&conn->inbox, &watch->item.node);
	waiters_notify(conn, ANY_KEY);
}

void watches_restore(dgram_conn *conn)
{
	table_for_each(watch, &conn->watches, struct watch)
		if (!watch->error && (watch->subject.port || watch->owed == 0))
			list_include(&conn->unrestored, &watch->unrestored_node);
	for (int i = 0; i < RESTORED_AT_ONCE; i++)
		watch_restore_next(conn);
}

void watches_free(dgram_conn *conn)
{
	table_for_each(watch, &conn->watches, struct watch)
		watch_free(conn, watch);
}

static int watch_confirm(struct operation *operation, struct subject subject)
{
	for (;;) {
		struct watch *watch = watch_find(operation->conn, subject);

		/* If the watch is gone, another thread has received its notice already. */
		if (!watch || watch->accepted || (watch->subject.connection && watch->owed > 0))
			return 0;

		int result = watch->error ? -watch->error
		                          : operation_wait(operation, AWAIT_BROKER, ANY_KEY);

		if (result == 0)
			continue;
		watch = watch_find(operation->conn, subject);
		if (watch) {
			watch_post(operation->conn, watch, FRAME_UNWATCH);
			watch_free(operation->conn, watch);
		}
		return result;
	}
}

static bool subject_given(struct subject subject)
{
	return subject.port || subject.connection || subject.traffic;
}

static int watch_start(dgram_conn *conn, struct subject subject, unsigned flags)
{
	if (!conn || !subject_given(subject) || flags != 0)
		return fail_with(EINVAL);

	struct operation operation = operation_begin_uninterruptible(conn);
	int result = watch_find(conn, subject) ? 0 : watch_new(conn, subject);

	if (result == 0)
		result = watch_confirm(&operation, subject);
	return (int)operation_end(&operation, result);
}

static int watch_stop(dgram_conn *conn, struct subject subject)
{
	if (!conn || !subject_given(subject))
		return fail_with(EINVAL);

	struct operation operation = operation_begin_uninterruptible(conn);
	struct watch *watch = watch_find(conn, subject);

	if (!watch)
		return (int)operation_end(&operation, -ENOENT);
	watch_post(conn, watch, FRAME_UNWATCH);
	watch_free(conn, watch);
	return (int)operation_end(&operation, 0);
}

int dgram_conn_watch_port(dgram_conn *conn, uint64_t port, unsigned flags)
{
	return watch_start(conn, (struct subject){ .port = port }, flags);
}

int dgram_conn_unwatch_port(dgram_conn *conn, uint64_t port)
{
	return watch_stop(conn, (struct subject){ .port = port });
}

int dgram_conn_watch_connection(dgram_conn *conn, uint64_t connection, unsigned flags)
{
	return watch_start(conn, (struct subject){ .connection = connection }, flags);
}

int dgram_conn_unwatch_connection(dgram_conn *conn, uint64_t connection)
{
	return watch_stop(conn, (struct subject){ .connection = connection });
}

int dgram_conn_watch_traffic(dgram_conn *conn, uint64_t port, unsigned flags)
{
	return watch_start(conn, (struct subject){ .port = port, .traffic = true }, flags);
}

int dgram_conn_unwatch_traffic(dgram_conn *conn, uint64_t port)
{
	return watch_stop(conn, (struct subject){ .port = port, .traffic = true });
}
