/*
 * Descriptors. They go out in a packet of their own. They come in only when fetched, for the
 * datagram that is next to be received, so that read-ahead holds none and a lack of room loses
 * none.
 */
#include <string.h>

#include "libdgram/conn/conn.h"
#include "util/cleanup.h"
#include "util/socket.h"

int fetch_check_fds(const int *fds, size_t count)
{
	if (!fds && count > 0)
		return -EINVAL;
	return count > DGRAM_FDS_MAX ? -ETOOMANYREFS : 0;
}

/* Sends a frame with descriptors, after all that was gathered. */
int output_put_fds(struct operation *operation, struct frame frame, const int *fds, size_t count)
{
	dgram_conn *conn = operation->conn;
	int result = 0;

	frame.flags |= FRAME_DESCRIPTORS;
	while (result == 0) {
		if (conn->output.state != SHUT && output_flush(conn)) {
			if (socket_send_fds(conn->connection.socket, &frame, sizeof(frame), fds,
			                    count) >= 0)
				return 0;
			if (errno != EAGAIN && errno != EPIPE && errno != ECONNRESET)
				return -errno;
			output_failed(conn, errno);
		}
		result = operation_wait(operation, AWAIT_BROKER, ANY_KEY);
	}
	return result;
}

/* `port` and `number` name a pushed datagram, or with port 0 a call. */
void fetch_start(dgram_conn *conn, struct fetch *fetch, uint64_t port, uint32_t number)
{
	fetch_clear(fetch);
	fetch->state = FETCH_ASKED;
	fetch->number = number;
	conn->fetches++;
	output_post(conn, &(struct frame){ .type = FRAME_FETCH, .serial = number, .to = port });
}

/* Takes the broker's answer, and says whether the fetch is over. */
bool fetch_conclude(dgram_conn *conn, struct fetch *fetch, const struct frame *result)
{
	struct socket_packet *packet = &conn->packet;

	if (fetch->state != FETCH_ASKED || fetch->number != result->serial)
		return false;
	if (result->result.error == EAGAIN) {
		fetch_start(conn, fetch, result->to, result->serial);
		return false;
	}
	fetch->state = FETCH_DONE;
	fetch->error = (int)result->result.error;
	if (!fetch->error && packet->fd_count != result->result.value)
		fetch->error = EMFILE;
	if (!fetch->error) {
		memcpy(fetch->fds, packet->fds, sizeof(fetch->fds));
		fetch->count = packet->fd_count;
		packet->fd_count = 0;
	}
	return true;
}

void fetch_deliver(struct fetch *fetch, struct dgram_message *message)
{
	memcpy(message->fds, fetch->fds, fetch->count * sizeof(*fetch->fds));
	message->fd_count = fetch->count;
	*fetch = (struct fetch){ 0 };
}

void fetch_clear(struct fetch *fetch)
{
	fds_close(fetch->fds, fetch->count);
	*fetch = (struct fetch){ 0 };
}
