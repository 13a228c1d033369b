/* Frames on their way in. Each goes to the record that it concerns, whichever thread reads it. */
#include "libdgram/conn/conn.h"
#include "util/cleanup.h"

static void input_on_result(dgram_conn *conn, const struct frame *frame)
{
	switch (frame->result.query) {
	case FRAME_ASK:
		flow_on_result(conn, frame);
		break;
	case FRAME_BIND:
	case FRAME_UNBIND:
		binding_on_result(conn, frame);
		break;
	case FRAME_FETCH:
		conn->fetches--;
		(frame->to ? delivery_on_fetched : call_on_fetched)(conn, frame);
		break;
	case FRAME_WATCH:
		watch_on_result(conn, frame);
		break;
	default:
		query_on_result(conn, frame);
	}
}

static void (*const input_handlers[UINT8_MAX + 1])(dgram_conn *, const struct frame *) = {
	[FRAME_RESULT] = input_on_result,      [FRAME_CREDIT] = flow_on_credit,
	[FRAME_ANSWER] = call_on_end,          [FRAME_FAILURE] = call_on_end,
	[FRAME_NOTICE] = watch_on_notice,      [FRAME_ROW] = query_on_row,
	[FRAME_SEEN] = traffic_on_frame,       [FRAME_MISSED] = traffic_on_frame,
	[FRAME_STARTED] = transfer_on_started, [FRAME_DATA] = transfer_on_data,
	[FRAME_WINDOW] = transfer_on_window,   [FRAME_END] = transfer_on_end,
	[FRAME_PIECE] = pieces_on_piece,
};

/* Handles the first of `count` frames, or several, and says how many. */
static size_t input_dispatch(dgram_conn *conn, const struct frame *frame, size_t count)
{
	if (conn_connected(conn) && frame->type == FRAME_DATAGRAM)
		return delivery_on_datagrams(conn, frame, count);
	if (conn_connected(conn)) {
		/* A later broker may send types that this library does not know. */
		if (input_handlers[frame->type])
			input_handlers[frame->type](conn, frame);
	} else if (frame->type == FRAME_RESULT && frame->result.query == FRAME_HELLO) {
		connection_on_welcome(conn, frame);
	} else {
		connection_lost(conn, EPROTO);
	}
	return 1;
}

/* Takes what a recv() returned, with its errno, and says whether anything happened. */
bool input_take(dgram_conn *conn, ssize_t size, int error)
{
	/* ECONNRESET comes once, ahead of the broker's last packets. */
	if (error == EAGAIN || error == ECONNRESET)
		return error == ECONNRESET;
	if (size == 0 && socket_has_input(conn->connection.socket))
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

/* Reads one packet without waiting, and says whether anything happened. */
bool input_read(dgram_conn *conn)
{
	if (conn->connection.state == DISCONNECTED)
		return false;

	int socket = conn->connection.socket;
	ssize_t size = conn->fetches > 0
	                       ? socket_receive_fds(socket, conn->input, INPUT_SIZE, &conn->packet)
	                       : recv(socket, conn->input, INPUT_SIZE, MSG_DONTWAIT | MSG_TRUNC);

	return input_take(conn, size, size < 0 ? errno : 0);
}
