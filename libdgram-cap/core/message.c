#include "libdgram-cap/core/message.h"

#include <fcntl.h>

#include "libdgram-cap/core/budget.h"
#include "libdgram-cap/core/poller.h"
#include "util/descriptors.h"
#include "util/invariant.h"

int message_new(struct message **made, dgram_cap_loop *loop, size_t size, size_t cap_count,
                size_t fd_count)
{
	if (size > DGRAM_CAP_DATA_MAX || cap_count > DGRAM_CAP_OBJECTS_MAX ||
	    fd_count > DGRAM_CAP_FDS_MAX)
		return -EMSGSIZE;

	size_t lists = cap_count * sizeof(dgram_cap *) +
	               fd_count * (sizeof(struct owned_fd) + sizeof(int));
	const struct charge charge = { sizeof(struct message) + lists + size + 1, fd_count };
	int result = budget_charge(loop, charge);

	if (result < 0)
		return result;

	struct message *message = calloc(1, charge.bytes);

	if (!message) {
		budget_refund(loop, charge);
		return -ENOMEM;
	}
	*message = (struct message){ .loop = loop, .references = 1, .charge = charge };
	message->caps = (dgram_cap **)(message->owned_fds + fd_count);
	message->fds = (int *)(message->caps + cap_count);
	message->data = (char *)(message->fds + fd_count);
	message->content = (struct dgram_cap_message){
		.data = message->data, .size = size, .caps = message->caps, .fds = message->fds
	};
	*made = message;
	return 0;
}

void message_add_fd(struct message *message, int fd)
{
	owned_fd_take_received(&message->owned_fds[message->content.fd_count], fd);
	message->fds[message->content.fd_count++] = fd;
}

void message_check_fds(struct message *message)
{
	for (size_t i = 0; i < message->content.fd_count; i++)
		message->fds[i] = owned_fd_get(&message->owned_fds[i]);
}

void message_unref(struct message *message)
{
	invariant(!message || message->references > 0);
	if (!message || --message->references > 0)
		return;
	message_check_fds(message);
	descriptors_discard(message->fds, message->content.fd_count);
	for (size_t i = 0; i < message->content.cap_count; i++)
		object_unref(message->caps[i]);
	object_unref(message->target);
	object_unref(message->origin);
	budget_refund(message->loop, message->charge);
	free(message);
}

int message_post(dgram_cap *target, struct message *message)
{
	invariant(!message->target && message->loop == target->loop);
	if (target->spent || target->loop->closing)
		return -ECONNRESET;
	if (target->kind->transmit)
		return target->kind->transmit(target, message);
	target->spent = target->once;
	object_assign(&message->target, target);
	list_append(&target->loop->messages, &message_ref(message)->node);
	poller_update_wakeup(target->loop);
	return 0;
}

static int message_fill(struct message *message, const struct dgram_cap_message *content,
                        dgram_cap *reply)
{
	struct writer writer = writer_over(message->data, message->content.size);

	if (reply) {
		write_bytes(&writer, "Call", TAG_SIZE);
		message->caps[message->content.cap_count++] = dgram_cap_ref(reply);
	}
	write_bytes(&writer, content->data, content->size);
	for (size_t i = 0; i < content->cap_count; i++) {
		if (!content->caps[i] || content->caps[i]->loop != message->loop)
			return -EINVAL;
		message->caps[message->content.cap_count++] = dgram_cap_ref(content->caps[i]);
	}
	for (size_t i = 0; i < content->fd_count; i++) {
		int copy = fcntl(content->fds[i], F_DUPFD_CLOEXEC, STDERR_FILENO + 1);

		if (copy < 0)
			return -errno;
		message_add_fd(message, copy);
	}
	return 0;
}

int message_copy(struct message **made, dgram_cap_loop *loop,
                 const struct dgram_cap_message *content, dgram_cap *reply)
{
	if (!content || (content->size && !content->data) ||
	    (content->cap_count && !content->caps) || (content->fd_count && !content->fds))
		return -EINVAL;
	if (content->size > DGRAM_CAP_DATA_MAX || content->cap_count > DGRAM_CAP_OBJECTS_MAX)
		return -EMSGSIZE;

	int result = message_new(made, loop, content->size + (reply ? TAG_SIZE : 0),
	                         content->cap_count + (reply ? 1 : 0), content->fd_count);

	if (result == 0)
		result = message_fill(*made, content, reply);
	if (result < 0)
		message_clear(made);
	return result;
}

int message_send(dgram_cap *target, const struct dgram_cap_message *content, dgram_cap *reply)
{
	AUTO_MESSAGE struct message *message = NULL;
	int result = target ? message_copy(&message, target->loop, content, reply) : -EINVAL;

	return result < 0 ? result : message_post(target, message);
}

dgram_cap *message_request(const struct message *message, struct dgram_cap_message *request)
{
	struct reader reader = reader_over(message->data, message->content.size);

	*request = message->content;
	if (request->cap_count == 0 || !read_tag(&reader, "Call"))
		return NULL;
	request->data = reader.next;
	request->size = reader.left;
	request->cap_count--;
	return *request->caps++;
}

int dgram_cap_invoke(dgram_cap *cap, const struct dgram_cap_message *message)
{
	return public_result(message_send(cap, message, NULL));
}
