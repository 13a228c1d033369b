#include "util/program/intake.h"

#include <dgram/inspect.h>
#include <errno.h>
#include <stdbool.h>
#include <string.h>

#include "util/cleanup.h"

static bool topics_equal(const char *a, const char *b)
{
	return a && b ? strcmp(a, b) == 0 : a == b;
}

/* If one of two equal messages is purged, it makes no difference which of them that was. */
static bool messages_equal(const struct dgram_message *a, const struct dgram_message *b)
{
	return a->kind == b->kind && a->count == b->count && topics_equal(a->topic, b->topic) &&
	       a->sender.connection == b->sender.connection && a->call == b->call &&
	       a->from.port == b->from.port && a->from.site == b->from.site &&
	       memcmp(a->data, b->data, DGRAM_LEN) == 0 && a->size == b->size &&
	       (a->size == 0 || memcmp(a->body, b->body, a->size) == 0);
}

/* Replaces `message` with the first in the queue. Returns 0 or -errno. */
static int intake_receive(const struct intake *intake, struct dgram_message *message,
                          unsigned flags, int timeout)
{
	dgram_message_free(message);
	return dgram_conn_receive(intake->conn, intake->port, message, flags, timeout) < 0 ? -errno
	                                                                                   : 0;
}

int intake_try_consume(struct intake *intake)
{
	CLEANUP(dgram_message_free) struct dgram_message first = { 0 };

	if (intake->state == INTAKE_RECEIVED) {
		intake->state = INTAKE_IDLE;
		return 0;
	}
	intake->state = INTAKE_USED;

	int result = intake_receive(intake, &first, DGRAM_PEEK, 0);
	bool still_first = result == 0 && messages_equal(&first, &intake->message);

	if (still_first)
		result = intake_receive(intake, &first, 0, 0);
	if (result < 0)
		return result;
	intake->state = INTAKE_IDLE;

	/* The broker took `message` back between the two receives, so its successor came. */
	if (still_first && !messages_equal(&first, &intake->message)) {
		dgram_message_free(&intake->message);
		intake->message = first;
		intake->state = INTAKE_RECEIVED;
		first.body = NULL;
	}
	return 0;
}

int intake_consume(struct intake *intake)
{
	struct dgram_port_info info;
	int result;

	/* With nothing at hand, only the broker knows whether `message` will come again. */
	while ((result = intake_try_consume(intake)) == -EAGAIN || result == -EINTR) {
		if (dgram_conn_port_info(intake->conn, intake->port, &info) < 0)
			return -errno;
		if (info.queued == 0) {
			intake->state = INTAKE_IDLE;
			return 0;
		}
	}
	return result;
}

int intake_peek(struct intake *intake, int timeout)
{
	int result = intake->state == INTAKE_USED ? intake_consume(intake) : 0;

	if (result < 0 || intake->state == INTAKE_RECEIVED)
		return result;
	return intake_receive(intake, &intake->message, DGRAM_PEEK, timeout);
}
