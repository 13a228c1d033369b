#include "services/link/topics/local_bus.h"

#include <errno.h>
#include <unistd.h>

#include "util/clock.h"

#define RETRY_MS 100

dgram_conn *local_bus_open(const char *socket)
{
	dgram_conn *conn = dgram_open(socket, 0);

	if (conn)
		dgram_conn_set_broker_wait(conn, TOPIC_WAIT_MS);
	return conn;
}

int local_bus_receive(dgram_conn *conn, struct dgram_message *message, int timeout)
{
	int error = dgram_conn_receive(conn, DGRAM_ANY, message, 0, timeout) < 0 ? errno : 0;

	if (error != 0 && error != EAGAIN && error != ETIMEDOUT && error != ECANCELED)
		usleep(RETRY_MS * MILLISECOND);
	return -error;
}

/* Events that come meanwhile are passed over. A gap, though, might have held values. */
static int values_visit(dgram_conn *conn, const struct value_query *query)
{
	int result = 0;

	for (bool caught_up = false; !caught_up && result == 0;) {
		struct dgram_message message;

		if (dgram_conn_receive(conn, DGRAM_EVENTS, &message, 0, TOPIC_WAIT_MS) < 0)
			return -errno;
		caught_up = message.kind == DGRAM_CAUGHT_UP;
		if (message.kind == DGRAM_RETAINED)
			result = query->visit(query->context, &message);
		else if (message.kind == DGRAM_MISSED || message.kind == DGRAM_NOT_RESTORED)
			result = -ENOBUFS;
		dgram_message_free(&message);
	}
	return result;
}

static int values_read(const struct value_query *query, const char *pattern)
{
	dgram_conn *conn = local_bus_open(query->socket);

	if (!conn)
		return -errno;

	int result = query->for_link ? dgram_link_subscribe(conn, pattern, DGRAM_TELL_CAUGHT_UP)
	                             : dgram_conn_subscribe(conn, pattern, DGRAM_EVENTS,
	                                                    DGRAM_TELL_CAUGHT_UP);

	if (result == 0)
		result = values_visit(conn, query);
	else if (errno == EACCES && !query->for_link)
		result = 0; /* as with a wildcard, what the policy hides is not visited */
	else
		result = -errno;
	dgram_close(conn);
	return result;
}

int local_bus_read_values(const struct value_query *query)
{
	int result = 0;

	for (const char *const *pattern = query->patterns; *pattern && result == 0; pattern++)
		result = values_read(query, *pattern);
	return result;
}
