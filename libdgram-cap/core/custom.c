/* dgram_cap_new(): an object whose handler is a function of the program. */
#include "libdgram-cap/core/message.h"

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
