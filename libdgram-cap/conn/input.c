#include "libdgram-cap/conn/input.h"

#include "libdgram-cap/conn/connection.h"
#include "libdgram-cap/conn/references.h"
#include "libdgram-cap/core/budget.h"
#include "util/descriptors.h"
#include "util/invariant.h"
#include "util/portable.h"

static int input_queue_fds(struct connection *connection, int *fds, size_t count)
{
	struct input *input = &connection->input;
	bool raised = true;

	for (size_t i = 0; i < count; i++) {
		fds[i] = fd_raise(fds[i]);
		raised &= fds[i] >= 0;
	}
	if (!raised ||
	    budget_charge(connection->object.loop, (struct charge){ .descriptors = count }) < 0) {
		descriptors_discard(fds, count);
		return -EMFILE;
	}
	for (size_t i = 0; i < count; i++)
		owned_fd_take_received(&input->fds[input->fds_waiting++], fds[i]);
	return 0;
}

/* Takes the first `count` descriptors out of the queue. Each that the program has closed is -1. */
static void input_take_fds(struct input *input, int *fds, size_t count)
{
	for (size_t i = 0; i < count; i++)
		fds[i] = owned_fd_get(&input->fds[i]);
	input->fds_waiting -= count;
	memmove(input->fds, input->fds + count, input->fds_waiting * sizeof(*input->fds));
}

/* Queues the descriptors that came. They fit: input_fill() sized the control buffer for that. */
static int input_keep_fds(struct connection *connection, struct msghdr *header)
{
	for (struct cmsghdr *part = CMSG_FIRSTHDR(header); part;
	     part = control_message_next(header, part)) {
		if (part->cmsg_level != SOL_SOCKET || part->cmsg_type != SCM_RIGHTS)
			continue;

		size_t size = part->cmsg_len - CMSG_LEN(0);
		int fds[DGRAM_CAP_FDS_MAX];

		if (input_queue_fds(connection, memcpy(fds, CMSG_DATA(part), size),
		                    size / sizeof(int)) < 0)
			return -EMFILE;
	}
	return header->msg_flags & MSG_CTRUNC ? -EMFILE : 0;
}

/* Goes on filling `size` bytes. Returns 1 when they are all there, 0 to wait, or -errno. */
static int input_fill(struct connection *connection, void *bytes, size_t size)
{
	struct input *input = &connection->input;
	union descriptor_space control;
	struct iovec vector = { (char *)bytes + input->filled, size - input->filled };
	struct msghdr header = {
		.msg_iov = &vector,
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen =
			(socklen_t)CMSG_LEN((DGRAM_CAP_FDS_MAX - input->fds_waiting) * sizeof(int)),
	};
	ssize_t received =
		recvmsg(connection_socket(connection), &header, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);

	if (received < 0)
		return errno == EAGAIN ? 0 : -errno;

	int result = input_keep_fds(connection, &header);

	if (result < 0 || received == 0)
		return -ECONNRESET;
	input->filled += (size_t)received;
	if (input->filled < size)
		return 0;
	input->filled = 0;
	return 1;
}

static int input_begin_payload(struct connection *connection)
{
	struct input *input = &connection->input;
	struct reader header = reader_over(input->header, sizeof(input->header));
	bool magic = read_tag(&header, "MSG!");

	input->size = read_word(&header);
	input->fd_count = read_word(&header);
	if (!magic || input->size < TAG_SIZE || input->size > FRAME_PAYLOAD_MAX ||
	    input->fd_count > input->fds_waiting)
		return -EPROTO;

	const struct charge charge = { .bytes = input->size };

	if (budget_charge(connection->object.loop, charge) < 0)
		return -ENOMEM;
	input->payload = malloc(FRAME_PADDED(input->size));
	if (input->payload)
		return 1;
	budget_refund(connection->object.loop, charge);
	return -ENOMEM;
}

/* Takes the frame out of `input` before acting on it, since that may close the connection. */
static int input_finish(struct connection *connection)
{
	struct input *input = &connection->input;
	AUTO_FREE char *payload = input->payload;
	int fds[DGRAM_CAP_FDS_MAX];

	invariant(input->fd_count <= input->fds_waiting);
	input->payload = NULL;
	input_take_fds(input, fds, input->fd_count);
	budget_refund(connection->object.loop, (struct charge){ input->size, input->fd_count });
	return references_receive(connection, reader_over(payload, input->size), fds,
	                          input->fd_count);
}

int input_read(struct connection *connection)
{
	struct input *input = &connection->input;
	int result = 1;

	if (!input->payload) {
		result = input_fill(connection, input->header, sizeof(input->header));
		if (result > 0)
			result = input_begin_payload(connection);
	}
	if (result > 0)
		result = input_fill(connection, input->payload, FRAME_PADDED(input->size));
	return result > 0 ? input_finish(connection) : result;
}

void input_clear(struct connection *connection)
{
	struct input *input = &connection->input;
	size_t count = input->fds_waiting;
	int fds[DGRAM_CAP_FDS_MAX];

	budget_refund(connection->object.loop,
	              (struct charge){ input->payload ? input->size : 0, count });
	input_take_fds(input, fds, count);
	descriptors_discard(fds, count);
	free(input->payload);
	*input = (struct input){ 0 };
}
