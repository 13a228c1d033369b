#include "libdgram-cap/core/loop.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>

#include "libdgram-cap/core/call.h"
#include "libdgram-cap/core/poller.h"

static bool loop_deliver_one(dgram_cap_loop *loop)
{
	AUTO_MESSAGE struct message *message = list_shift(&loop->messages, struct message, node);

	if (message)
		call_deliver(message);
	return message;
}

/*
 * Queued work comes before input, and input is read one frame at a time. So a request that needs
 * only local objects is answered before the next is read, and work cannot pile up.
 */
static int loop_step(dgram_cap_loop *loop, int timeout)
{
	struct epoll_event event;

	if (objects_free_one(loop) || loop_deliver_one(loop))
		return 1;
	if (loop->sources == 0)
		return 0;

	int poller = poller_fd(loop, &loop->poller);

	if (loop->broken)
		return -EBADF;

	int count = epoll_wait(poller, &event, 1, timeout);

	if (count > 0)
		((struct source *)event.data.ptr)->ready(event.data.ptr);
	return count < 0 ? -errno : count;
}

int dgram_cap_loop_run(dgram_cap_loop *loop, int timeout)
{
	int result = 1;

	if (!loop || loop->running)
		return public_result(loop ? -EDEADLK : -EINVAL);
	poller_set_wakeup(loop, false);
	loop->running = true;
	for (int steps = 0; result > 0 && steps < LOOP_STEPS_MAX; steps++)
		result = loop_step(loop, steps == 0 ? timeout : 0);
	loop->running = false;
	poller_update_wakeup(loop);
	return result < 0 ? public_result(result) : loop->sources > 0 || loop_has_work(loop);
}

dgram_cap_loop *dgram_cap_loop_new(unsigned flags)
{
	if (flags)
		return public_failure(-EINVAL);

	dgram_cap_loop *loop = malloc(sizeof(*loop));

	if (!loop)
		return NULL;
	*loop = (dgram_cap_loop){
		.poller.number = -1,
		.wakeup = { .fd.number = -1, .events = EPOLLIN },
		.limit = { LOOP_DEFAULT_MEMORY, LOOP_DEFAULT_DESCRIPTORS },
		.timeout = DGRAM_FOREVER,
	};
	list_init(&loop->messages);
	list_init(&loop->objects);
	list_init(&loop->unreferenced);
	list_init(&loop->children);
	list_init(&loop->unread);

	int result = owned_fd_take(&loop->poller, epoll_create1(EPOLL_CLOEXEC));

	if (result == 0)
		result = owned_fd_take(&loop->wakeup.fd, eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
	if (result == 0)
		result = poller_add_wakeup(loop);
	if (result == 0)
		return loop;
	dgram_cap_loop_free(loop);
	return public_failure(result);
}

/* All objects are released before any is freed, so that their order does not matter. */
void dgram_cap_loop_free(dgram_cap_loop *loop)
{
	struct list released;
	dgram_cap *object;
	int error = errno;

	if (!loop)
		return;
	loop->running = loop->closing = true;
	list_init(&released);
	for (struct message *message;
	     (message = list_shift(&loop->messages, struct message, node));)
		message_unref(message);
	while ((object = list_shift(&loop->unreferenced, dgram_cap, node)) ||
	       (object = list_shift(&loop->objects, dgram_cap, node))) {
		object->references++;
		list_append(&released, &object->node);
		object_release(object);
	}
	while ((object = list_shift(&released, dgram_cap, node)))
		free(object);
	owned_fd_close(&loop->wakeup.fd);
	owned_fd_close(&loop->poller);
	free(loop);
	errno = error;
}

int dgram_cap_loop_set(dgram_cap_loop *loop, enum dgram_cap_setting setting, int64_t value)
{
	size_t amount = (size_t)MIN((uint64_t)value, SIZE_MAX / 2);

	if (loop && setting == DGRAM_CAP_MEMORY && value >= 0)
		loop->limit.bytes = amount;
	else if (loop && setting == DGRAM_CAP_DESCRIPTORS && value >= 0)
		loop->limit.descriptors = amount;
	else if (loop && setting == DGRAM_CAP_TIMEOUT && value >= DGRAM_FOREVER && value <= INT_MAX)
		loop->timeout = (int)value;
	else
		return public_result(-EINVAL);
	return 0;
}

int64_t dgram_cap_loop_held(dgram_cap_loop *loop, enum dgram_cap_setting setting)
{
	if (loop && setting == DGRAM_CAP_MEMORY)
		return (int64_t)loop->held.bytes;
	if (!loop || setting != DGRAM_CAP_DESCRIPTORS)
		return public_result(-EINVAL);
	if (!list_empty(&loop->unread))
		loop->recount_unread(loop);
	return (int64_t)loop->held.descriptors;
}

int dgram_cap_loop_fd(dgram_cap_loop *loop)
{
	int fd = loop ? poller_fd(loop, &loop->poller) : -1;

	return fd >= 0 ? fd : public_result(loop ? -EBADF : -EINVAL);
}
