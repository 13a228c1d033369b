#include "libdgram-cap/conn/output.h"

#include "libdgram-cap/conn/connection.h"
#include "libdgram-cap/core/budget.h"

struct queued_frame {
	struct list node;
	struct message *message; /* whose descriptors are to go with the first byte, or NULL */
	struct charge backlog;
	size_t sent;
	bool answer;
	char bytes[];
};

static struct charge queued_frame_charge(size_t size)
{
	return (struct charge){ .bytes = sizeof(struct queued_frame) + size };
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
	if (budget_charge(connection->object.loop, queued_frame_charge(total)) < 0)
		return -ENOMEM;

	struct queued_frame *frame = malloc(sizeof(*frame) + total);

	if (!frame) {
		budget_refund(connection->object.loop, queued_frame_charge(total));
		return -ENOMEM;
	}
	*frame = (struct queued_frame){
		.message = fd_count > 0 ? message_ref(message) : NULL,
		.backlog = { total, fd_count },
		.answer = answer,
	};
	list_append(&output->frames, &frame->node);
	output->backlog.bytes += total;
	output->backlog.descriptors += fd_count;
	output->answers += answer;

	*payload = writer_over(frame->bytes, total);
	write_bytes(payload, "MSG!", TAG_SIZE);
	write_word(payload, (uint32_t)size);
	write_word(payload, (uint32_t)fd_count);
	return 0;
}

static void queued_frame_free(struct connection *connection, struct queued_frame *frame)
{
	struct output *output = &connection->output;

	list_remove(&frame->node);
	output->backlog.bytes -= frame->backlog.bytes;
	output->backlog.descriptors -= frame->backlog.descriptors;
	output->answers -= frame->answer;
	budget_refund(connection->object.loop, queued_frame_charge(frame->backlog.bytes));
	message_unref(frame->message);
	free(frame);
}

/* Returns 0 once the whole frame is sent, or -errno. */
static int queued_frame_send(struct connection *connection, struct queued_frame *frame)
{
	union descriptor_space control = { .bytes = { 0 } };
	struct iovec vector = { frame->bytes + frame->sent, frame->backlog.bytes - frame->sent };
	struct msghdr header = { .msg_iov = &vector, .msg_iovlen = 1 };

	if (frame->message) {
		size_t size = frame->backlog.descriptors * sizeof(int);

		control.header.cmsg_len = (socklen_t)CMSG_LEN(size);
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		message_check_fds(frame->message);
		memcpy(CMSG_DATA(&control.header), frame->message->fds, size);
		header.msg_control = &control;
		header.msg_controllen = (socklen_t)CMSG_SPACE(size);
	}

	ssize_t sent = sendmsg(connection_socket(connection), &header, MSG_DONTWAIT | MSG_NOSIGNAL);

	if (sent < 0)
		return -errno;
	if (frame->message)
		unread_add(connection, frame->backlog.descriptors);
	message_clear(&frame->message);
	frame->sent += (size_t)sent;
	return frame->sent < frame->backlog.bytes ? -EAGAIN : 0;
}

void output_flush(struct connection *connection)
{
	list_for_each(frame, &connection->output.frames, struct queued_frame, node) {
		int result = connection->output.broken ? 0 : queued_frame_send(connection, frame);

		if (result == -EAGAIN)
			return;
		/* Do not close yet: frames may be left to read. The end of the input will close. */
		if (result < 0) {
			connection->output.broken = true;
			shutdown(connection_socket(connection), SHUT_RDWR);
		}
		queued_frame_free(connection, frame);
	}
}

void output_clear(struct connection *connection)
{
	list_for_each(frame, &connection->output.frames, struct queued_frame, node)
		queued_frame_free(connection, frame);
}
