#include "libdgram-cap/core/object.h"

#include "libdgram-cap/core/message.h"

void *object_new(dgram_cap_loop *loop, const struct kind *kind, size_t size, size_t descriptors)
{
	if (!loop)
		return public_failure(-EINVAL);

	const struct charge charge = { size, descriptors };
	int result = loop->closing ? -ECONNRESET : budget_charge(loop, charge);

	if (result < 0)
		return public_failure(result);

	dgram_cap *object = calloc(1, size);

	if (!object) {
		budget_refund(loop, charge);
		return NULL;
	}
	*object = (dgram_cap){ .kind = kind, .loop = loop, .references = 1, .charge = charge };
	object->serial = ++loop->objects_made;
	list_append(&loop->objects, &object->node);
	return object;
}

void object_release(dgram_cap *object)
{
	if (object->kind->release)
		object->kind->release(object);
	object->spent = true;
}

void object_unref(dgram_cap *object)
{
	if (!object || --object->references > 0)
		return;

	int error = errno;

	list_remove(&object->node);
	list_append(&object->loop->unreferenced, &object->node);
	poller_update_wakeup(object->loop);
	errno = error;
}

dgram_cap *dgram_cap_ref(dgram_cap *cap)
{
	if (cap)
		cap->references++;
	return cap;
}

void dgram_cap_unref(dgram_cap *cap)
{
	int error = errno;

	object_unref(cap);
	if (cap)
		objects_sweep(cap->loop);
	errno = error;
}

/* An object of the library's user. */
struct custom {
	dgram_cap object;
	dgram_cap_handler *handler;
	void (*release)(void *context);
	void *context;
};

static void custom_receive(dgram_cap *self, struct message *message)
{
	const struct custom *custom = (struct custom *)self;
	struct dgram_cap_message request;
	dgram_cap *reply = message_request(message, &request);

	custom->handler(custom->context, &request, reply);
}

static void custom_release(dgram_cap *self)
{
	const struct custom *custom = (struct custom *)self;

	if (custom->release)
		custom->release(custom->context);
}

static const struct kind custom_kind = { .receive = custom_receive, .release = custom_release };

dgram_cap *dgram_cap_new(dgram_cap_loop *loop, dgram_cap_handler *handler,
                         void (*release)(void *context), void *context, unsigned flags)
{
	if (!handler || flags & ~(unsigned)DGRAM_CAP_ONCE)
		return public_failure(-EINVAL);

	struct custom *custom = object_new(loop, &custom_kind, sizeof(*custom), 0);

	if (!custom)
		return NULL;
	custom->object.once = flags & DGRAM_CAP_ONCE;
	custom->handler = handler;
	custom->release = release;
	custom->context = context;
	return &custom->object;
}
