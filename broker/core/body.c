#include "broker/core/body.h"

#include <errno.h>
#include <stdlib.h>

struct body *body_new(struct account *payer, uint32_t size)
{
	struct body *body = malloc(sizeof(*body) + size);

	if (!body)
		return NULL;
	*body = (struct body){ .references = 1, .assembly.size = size };
	body_set_payer(body, payer);
	return body;
}

struct body *body_reference(struct body *body)
{
	body->references++;
	return body;
}

void body_release(struct body *body)
{
	if (!body || --body->references > 0)
		return;
	body_set_payer(body, NULL);
	free(body);
}

void body_set_payer(struct body *body, struct account *payer)
{
	if (payer == body->payer)
		return;
	if (body->payer)
		quota_refund(body->payer, QUOTA_BYTES, body_charge(body_size(body)));
	account_release(body->payer);
	body->payer = payer ? account_reference(payer) : NULL;
	if (payer)
		quota_charge(payer, QUOTA_BYTES, body_charge(body_size(body)));
}

void body_describe(const struct body *body, int32_t code, struct frame *frame)
{
	frame->flags = (uint8_t)((frame->flags & ~FRAME_SHORT) | FRAME_LONG);
	frame->run = (struct frame_run){ .size = body->assembly.size, .code = code };
	memcpy(frame->run.start, body->bytes, MIN(frame->run.size, sizeof(frame->run.start)));
}

int body_begin(struct peer *sender, const struct frame *part)
{
	struct body *body = body_new(sender->account, part->size);

	if (!body || table_add(&sender->bodies, &body->entry, table_key(part->message)) < 0) {
		body_release(body);
		return -ENOMEM;
	}
	return 0;
}

struct body *body_find(struct peer *sender, uint32_t message)
{
	return table_recall(&sender->bodies, struct body, table_key(message));
}

void body_drop(struct peer *sender, uint32_t message)
{
	struct body *body = body_find(sender, message);

	if (body)
		table_remove(&sender->bodies, &body->entry);
	body_release(body);
}

void bodies_drop(struct peer *sender)
{
	table_for_each(body, &sender->bodies, struct body)
		body_drop(sender, (uint32_t)body->entry.key.words[0]);
}

struct body *body_of_frame(struct peer *sender, const struct frame *frame)
{
	struct body *body =
		frame->flags & FRAME_LONG ? body_find(sender, frame->run.message) : NULL;

	return body && assembly_fits(&body->assembly, frame) ? body : NULL;
}

int body_check(struct peer *sender, const struct frame *frame, uint32_t most)
{
	if (!(frame->flags & FRAME_LONG))
		return 0;
	if (most <= DGRAM_LEN || frame->run.size > most)
		return -EMSGSIZE;
	if (body_of_frame(sender, frame))
		return 0;
	return sender->body_refusal ? sender->body_refusal : -EINVAL;
}

size_t body_writer_write(struct body_writer *writer, const struct body *body, struct peer *peer,
                         struct frame header, struct frame *frames, size_t room)
{
	if (writer->body)
		header.flags = 0;
	else
		*writer = (struct body_writer){ body, peer, ++peer->last_message };
	invariant(writer->body == body && writer->peer == peer);
	header.type = FRAME_PART;
	header.message = writer->message;
	header.offset = writer->offset;
	header.size = body->assembly.size;

	size_t count = parts_write(&header, body->bytes, frames, room);

	writer->offset = header.offset;
	return count;
}

void body_writer_finish(struct body_writer *writer, struct frame *last)
{
	if (writer->body)
		last->run.message = writer->message;
	*writer = (struct body_writer){ 0 };
}

void body_writer_abort(struct body_writer *writer)
{
	if (writer->body)
		peer_send_frame(writer->peer, &(struct frame){ .type = FRAME_PART,
		                                               .flags = FRAME_ABORT,
		                                               .message = writer->message });
	*writer = (struct body_writer){ 0 };
}
