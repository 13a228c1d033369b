#include "libdgram/bus/messaging/fetch.h"

#include <string.h>

#include "libdgram/conn/output.h"
#include "util/cleanup.h"

void fetch_start(dgram_conn *conn, struct fetch *fetch, uint64_t port, uint32_t number)
{
	fetch_clear(fetch);
	fetch->state = FETCH_ASKED;
	fetch->number = number;
	conn->fetches++;
	output_post(conn, &(struct frame){ .type = FRAME_FETCH, .serial = number, .to = port });
}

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
