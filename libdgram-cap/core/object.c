#include "libdgram-cap/core/object.h"

#include "libdgram-cap/core/budget.h"
#include "libdgram-cap/core/poller.h"
#include "util/invariant.h"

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
	invariant(!object || object->references > 0);
	if (!object || --object->references > 0)
		return;

	int error = errno;

	list_remove(&object->node);
	list_append(&object->loop->unreferenced, &object->node);
	poller_update_wakeup(object->loop);
	errno = error;
}

bool objects_free_one(dgram_cap_loop *loop)
{
	dgram_cap *object = list_shift(&loop->unreferenced, dgram_cap, node);

	if (!object)
		return false;
	invariant(loop->running && object->references == 0);
	object_release(object);
	budget_refund(loop, object->charge);
	free(object);
	return true;
}

void objects_sweep(dgram_cap_loop *loop)
{
	if (loop->running)
		return;
	loop->running = true;
	while (objects_free_one(loop))
		continue;
	loop->running = false;
	poller_update_wakeup(loop);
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
