/* Writing frames, without ever waiting. What the socket does not take is queued, up to a limit. */
#include "libdgram-cap/core/connection.h"

struct packet {
	struct list link;
	struct message *message; /* whose descriptors are to go with the first byte, or NULL */
	struct charge backlog;
	size_t sent;
	bool answer;
	char bytes[];
};

static struct charge packet_charge(size_t size)
{
	return (struct charge){ .bytes = sizeof(struct packet) + size };
}

int output_add(struct connection *connection, size_t size, struct message *message, bool answer,
               struct writer *payload)
{
	struct output *output = &connection->output;
	size_t fd_count = message ? message->content.fd_count : 0;
	size_t total = FRAME_HEADER_SIZE + FRAME_PADDED(size);

	if (output->backlog.bytes + total > CONNECTION_BACKLOG_MAX ||
	    output->backlog.descriptors + fd_count > CONNECTION_BACKLOG_FDS_MAX)
		return -ENOBUFS;
	if (loop_charge(connection->object.loop, packet_charge(total)) < 0)
		return -ENOMEM;

	struct packet *packet = malloc(sizeof(*packet) + total);

	if (!packet) {
		loop_refund(connection->object.loop, packet_charge(total));
		return -ENOMEM;
	}
	*packet = (struct packet){
		.message = fd_count > 0 ? message_ref(message) : NULL,
		.backlog = { total, fd_count },
		.answer = answer,
	};
	list_append(&output->packets, &packet->link);
	output->backlog.bytes += total;
	output->backlog.descriptors += fd_count;
	output->answers += answer;

	*payload = writer_over(packet->bytes, total);
	write_bytes(payload, "MSG!", TAG_SIZE);
	write_word(payload, (uint32_t)size);
	write_word(payload, (uint32_t)fd_count);
	return 0;
}

static void packet_free(struct connection *connection, struct packet *packet)
{
	struct output *output = &connection->output;

	list_remove(&packet->link);
	output->backlog.bytes -= packet->backlog.bytes;
	output->backlog.descriptors -= packet->backlog.descriptors;
	output->answers -= packet->answer;
	loop_refund(connection->object.loop, packet_charge(packet->backlog.bytes));
	message_unref(packet->message);
	free(packet);
}

/* Returns 0 once all of it has gone. */
static int packet_send(struct connection *connection, struct packet *packet)
{
	union descriptor_space control = { .bytes = { 0 } };
	struct iovec vector = { packet->bytes + packet->sent,
		                packet->backlog.bytes - packet->sent };
	struct msghdr header = { .msg_iov = &vector, .msg_iovlen = 1 };

	if (packet->message) {
		size_t size = packet->backlog.descriptors * sizeof(int);

		control.header.cmsg_len = CMSG_LEN(size);
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(&control.header), packet->message->fds, size);
		header.msg_control = &control;
		header.msg_controllen = CMSG_SPACE(size);
	}

	ssize_t sent = sendmsg(connection->source.fd, &header, MSG_DONTWAIT | MSG_NOSIGNAL);

	if (sent < 0)
		return -errno;
	if (packet->message)
		unread_add(connection, packet->backlog.descriptors);
	message_clear(&packet->message);
	packet->sent += (size_t)sent;
	return packet->sent < packet->backlog.bytes ? -EAGAIN : 0;
}

void output_flush(struct connection *connection)
{
	list_for_each(packet, &connection->output.packets, struct packet, link) {
		int result = connection->output.broken ? 0 : packet_send(connection, packet);

		if (result == -EAGAIN)
			return;
		/* The peer's last frames are still to be read. The end of them closes. */
		if (result < 0) {
			connection->output.broken = true;
			shutdown(connection->source.fd, SHUT_RDWR);
		}
		packet_free(connection, packet);
	}
}

void output_clear(struct connection *connection)
{
	list_for_each(packet, &connection->output.packets, struct packet, link)
		packet_free(connection, packet);
}
