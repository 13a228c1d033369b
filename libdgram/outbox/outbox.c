#include "libdgram/outbox/outbox.h"

#include "util/array.h"

struct message_copy {
	struct list node;
	uint32_t message;
	uint32_t number; /* of its last frame */
	char bytes[];
};

void outbox_init(struct outbox *outbox)
{
	*outbox = (struct outbox){ 0 };
	list_init(&outbox->copies);
}

void outbox_finish(struct outbox *outbox)
{
	struct message_copy *copy;

	while ((copy = list_shift(&outbox->copies, struct message_copy, node)))
		free(copy);
	free(outbox->buffer);
	outbox_init(outbox);
}

static void outbox_move_to_front(struct outbox *outbox)
{
	if (outbox->kept + outbox->count > 0)
		memmove(outbox->buffer, outbox->unsent - outbox->kept,
		        (outbox->kept + outbox->count) * sizeof(struct frame));
	outbox->unsent = outbox->buffer ? outbox->buffer + outbox->kept : NULL;
}

int outbox_reserve(struct outbox *outbox, size_t wanted)
{
	if (outbox_room(outbox) >= wanted)
		return 0;
	outbox_move_to_front(outbox);

	/* The more room beside the kept frames, the less often they are moved. */
	size_t needed = outbox->count + wanted;

	if (array_reserve(&outbox->buffer, &outbox->capacity, 3 * outbox->kept + needed) == 0)
		outbox->unsent = outbox->buffer + outbox->kept;
	if (outbox_room(outbox) >= wanted)
		return 0;
	outbox_forget(outbox, outbox->number);
	outbox_move_to_front(outbox);
	return outbox_room(outbox) >= wanted ? 0 : -ENOMEM;
}

struct frame *outbox_insert(struct outbox *outbox, size_t index, size_t count)
{
	if (outbox_reserve(outbox, count) < 0 || !outbox->unsent)
		return NULL;

	struct frame *gap = outbox->unsent + index;

	memmove(gap + count, gap, (outbox->count - index) * sizeof(*gap));
	outbox->count += count;
	return gap;
}

void outbox_forget(struct outbox *outbox, uint32_t taken)
{
	struct message_copy *copy;

	if (outbox->number - taken >= outbox->kept)
		return;
	outbox->kept = outbox->number - taken;
	while ((copy = list_first(&outbox->copies, struct message_copy, node)) &&
	       count_before(copy->number, taken))
		free(list_shift(&outbox->copies, struct message_copy, node));
}

bool outbox_rewind(struct outbox *outbox, uint32_t taken)
{
	if (outbox->number - taken > outbox->kept)
		return false;
	outbox_forget(outbox, taken);
	outbox->unsent -= outbox->kept;
	outbox->count += outbox->kept;
	outbox->kept = 0;
	outbox->number = taken;
	return true;
}

void outbox_renumber(struct outbox *outbox, uint32_t number)
{
	outbox_forget(outbox, outbox->number);
	outbox->number = number;
	list_for_each(copy, &outbox->copies, struct message_copy, node)
		copy->number = number;
}

void outbox_copy_message(struct outbox *outbox, const struct frame *last, const void *data)
{
	struct message_copy *copy =
		outbox->kept > 0 ? malloc(sizeof(*copy) + last->run.size) : NULL;

	if (!copy)
		return;
	copy->message = last->run.message;
	copy->number = outbox->number - 1;
	memcpy(copy->bytes, data, last->run.size);
	list_append(&outbox->copies, &copy->node);
}

static struct message_copy *outbox_find_copy(struct outbox *outbox, uint32_t message)
{
	list_for_each(copy, &outbox->copies, struct message_copy, node)
		if (copy->message == message)
			return copy;
	return NULL;
}

size_t outbox_insert_parts(struct outbox *outbox, size_t index)
{
	const struct frame *last = &outbox->unsent[index];
	struct message_copy *copy = outbox_find_copy(outbox, last->run.message);
	struct frame next = { .type = FRAME_PART,
		              .message = last->run.message,
		              .size = last->run.size };
	size_t count = parts_of_size(next.size);
	struct frame *gap = copy ? outbox_insert(outbox, index, count) : NULL;

	if (!gap)
		return 0;
	copy->number = outbox->number + (uint32_t)(index + count);
	return parts_write(&next, copy->bytes, gap, count);
}
