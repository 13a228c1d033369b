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

static bool fds_raise(struct socket_packet *packet)
{
	for (uint32_t i = 0; i < packet->fd_count; i++) {
		packet->fds[i] = fd_raise(packet->fds[i]);
		if (packet->fds[i] < 0)
			return false;
	}
	return true;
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
	if (!fetch->error && (packet->fd_count != result->result.value || !fds_raise(packet)))
		fetch->error = EMFILE;
	if (!fetch->error) {
		for (uint32_t i = 0; i < packet->fd_count; i++)
			owned_fd_take_received(&fetch->fds[i], packet->fds[i]);
		fetch->count = packet->fd_count;
		packet->fd_count = 0;
	}
	return true;
}

void fetch_deliver(struct fetch *fetch, struct dgram_message *message)
{
	for (uint32_t i = 0; i < fetch->count; i++)
		message->fds[i] = owned_fd_get(&fetch->fds[i]);
	message->fd_count = fetch->count;
	*fetch = (struct fetch){ 0 };
}

void fetch_clear(struct fetch *fetch)
{
	for (uint32_t i = 0; i < fetch->count; i++)
		owned_fd_close(&fetch->fds[i]);
	*fetch = (struct fetch){ 0 };
}
