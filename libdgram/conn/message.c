#include "libdgram/conn/message.h"

#include <string.h>

static_assert(sizeof(struct dgram_message) == 320, "the size of a message is part of the ABI");

int frame_address(struct frame *frame, struct dgram_address to)
{
	if (to.port == 0 || to.site > WIRE_SITE_MAX || to.reserved != 0)
		return -EINVAL;
	frame->to = to.port;
	frame->to_site = (uint8_t)to.site;
	return 0;
}

int frame_fill(struct frame *frame, const void *data, size_t size)
{
	if (!data && size > 0)
		return -EINVAL;
	if (size > DGRAM_LEN)
		return -EMSGSIZE;
	if (data)
		memcpy(frame->data, data, size);
	return 0;
}

void message_from_frame(struct dgram_message *message, enum dgram_kind kind,
                        const struct frame *frame)
{
	message->kind = kind;
	message->error = 0;
	message->to = (struct dgram_address){ .port = frame->to, .site = frame->to_site };
	message->from = (struct dgram_address){ .port = frame->from, .site = frame->from_site };
	message->sender = frame_stamp(frame);
	message->call = frame->serial;
	memcpy(message->data, frame->data, DGRAM_LEN);
	message->count = 0;
	message->via = frame->from_site ? frame->via : 0;
	message->fd_count = 0;
	memset(message->fds, 0, sizeof(message->fds));
	memset(message->reserved, 0, sizeof(message->reserved));
}

int message_check_fds(const int *fds, size_t count)
{
	if (!fds && count > 0)
		return -EINVAL;
	return count > DGRAM_FDS_MAX ? -ETOOMANYREFS : 0;
}
