#include "libdgram/conn/input.h"

#include "libdgram/conn/connection.h"
#include "libdgram/conn/feature.h"
#include "util/cleanup.h"

static size_t input_dispatch(dgram_conn *conn, const struct frame *frames, size_t count)
{
	if (conn_connected(conn))
		return features_dispatch(conn, frames, count);
	if (frames->type == FRAME_RESULT && frames->result.query == FRAME_HELLO)
		connection_on_welcome(conn, frames);
	else
		connection_lost(conn, EPROTO);
	return 1;
}

bool input_take(dgram_conn *conn, ssize_t size, int error)
{
	conn->connection.reset |= error == ECONNRESET;
	/* ECONNRESET comes once, ahead of the broker's last packets. */
	if (error == EAGAIN || error == ECONNRESET)
		return error == ECONNRESET;
	if (size == 0 && socket_has_input(conn_socket(conn)))
		return true;
	if (size <= 0) {
		connection_lost(conn, error);
		return true;
	}

	size_t count = packet_frames((size_t)size);

	if (count == 0)
		connection_lost(conn, EPROTO);
	for (size_t i = 0; i < count && conn->connection.state != DISCONNECTED;)
		i += input_dispatch(conn, &conn->input[i], count - i);
	fds_close(conn->packet.fds, conn->packet.fd_count);
	conn->packet.fd_count = 0;
	return true;
}

bool input_read(dgram_conn *conn)
{
	if (conn->connection.state == DISCONNECTED || conn->waiting.in_recv)
		return false;

	int socket = conn_socket(conn);
	ssize_t size = conn_expects_fds(conn)
	                       ? socket_receive_fds(socket, conn->input, INPUT_SIZE, &conn->packet)
	                       : recv(socket, conn->input, INPUT_SIZE, MSG_DONTWAIT | MSG_TRUNC);

	return input_take(conn, size, size < 0 ? errno : 0);
}
