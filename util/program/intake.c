#include "util/program/intake.h"

#include <dgram/inspect.h>
#include <errno.h>
#include <stdbool.h>
#include <string.h>

/* If one of two equal datagrams is purged, it makes no difference which of them that was. */
static bool datagrams_equal(const struct dgram_message *a, const struct dgram_message *b)
{
	return a->sender.connection == b->sender.connection && a->call == b->call &&
	       a->from.port == b->from.port && a->from.site == b->from.site &&
	       memcmp(a->data, b->data, DGRAM_LEN) == 0;
}

int intake_try_consume(struct intake *intake)
{
	struct dgram_message first;

	if (intake->state == INTAKE_RECEIVED) {
		intake->state = INTAKE_IDLE;
		return 0;
	}
	intake->state = INTAKE_USED;
	if (dgram_conn_receive(intake->conn, intake->port, &first, DGRAM_PEEK, 0) < 0)
		return -errno;

	bool still_first = datagrams_equal(&first, &intake->message);

	if (still_first && dgram_conn_receive(intake->conn, intake->port, &first, 0, 0) < 0)
		return -errno;
	intake->state = INTAKE_IDLE;

	/* The broker took `message` back between the two receives, so its successor came. */
	if (still_first && !datagrams_equal(&first, &intake->message)) {
		intake->message = first;
		intake->state = INTAKE_RECEIVED;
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
	if (dgram_conn_receive(intake->conn, intake->port, &intake->message, DGRAM_PEEK, timeout) <
	    0)
		return -errno;
	return 0;
}
