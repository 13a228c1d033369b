#include "broker/sites/stream.h"

#include <dgram/link.h>
#include <errno.h>
#include <stdlib.h>

#include "protocol/message.h"
#include "util/bytes.h"
#include "util/invariant.h"

static_assert(STREAM_SIZE == DGRAM_LINK_WINDOW, "links are told how much may be under way");
static_assert(RECORD_SIZE >= DGRAM_LEN, "a piece completes one frame at most");

/* errno values differ between processors, so each is sent as its index here. Only append. */
static const uint32_t site_errors[] = {
	0,          EIO,       EACCES,       EAGAIN,
	EBUSY,      ECANCELED, ECONNABORTED, ECONNREFUSED,
	ECONNRESET, EDQUOT,    EHOSTUNREACH, EINVAL,
	EMSGSIZE,   ENOBUFS,   ENOMEM,       EPIPE,
	ETIME,      ETIMEDOUT, EEXIST,
};

static uint32_t error_to_code(uint32_t error)
{
	for (uint32_t code = 0; code < ARRAY_SIZE(site_errors); code++)
		if (site_errors[code] == error)
			return code;
	return 1;
}

static bool type_is_datagram(uint8_t type)
{
	return type == FRAME_SEND || type == FRAME_CALL || type == FRAME_ANSWER;
}

/* Any other payload is 32-bit numbers, whose byte order has to be converted. */
static bool frame_has_bytes(const struct frame *frame)
{
	uint8_t type = frame->type;

	return type_is_datagram(type)
	               ? !(frame->flags & FRAME_LONG)
	               : type == FRAME_DATA || type == FRAME_PART || type == FRAME_NAME;
}

static bool type_starts_with_error(uint8_t type)
{
	return type == FRAME_CREDIT || type == FRAME_FAILURE || type == FRAME_END;
}

static void record_encode(uint8_t *record, const struct frame *frame)
{
	struct writer writer = writer_over(record, RECORD_SIZE);

	write_u8(&writer, frame->type);
	write_u8(&writer, frame->flags);
	write_skip(&writer, 2);
	write_u32(&writer, frame->serial);
	write_u64(&writer, frame->to);
	write_u64(&writer, frame->from);
	if (frame->type == FRAME_PART) {
		write_u32(&writer, frame->message);
		write_u32(&writer, frame->offset);
		write_u32(&writer, frame->size);
		write_u32(&writer, frame->spent);
	} else {
		write_u64(&writer, frame->connection);
		write_u64(&writer, frame->type == FRAME_SEND ? frame->reader : 0);
	}
	write_skip(&writer, 4);
	if (frame_has_bytes(frame))
		write_bytes(&writer, frame->data, DGRAM_LEN);
	else if (type_starts_with_error(frame->type))
		write_u32(&writer, error_to_code(frame->error));
	while (writer.left > 0)
		write_u32(&writer, frame->words[(DGRAM_LEN - writer.left) / 4]);
}

static void record_decode(const uint8_t *record, struct frame *frame)
{
	struct reader reader = reader_over(record, RECORD_SIZE);

	*frame = (struct frame){ .type = read_u8(&reader) };
	frame->flags = read_u8(&reader);
	read_bytes(&reader, 2);
	frame->serial = read_u32(&reader);
	frame->to = read_u64(&reader);
	frame->from = read_u64(&reader);
	if (frame->type == FRAME_PART) {
		frame->message = read_u32(&reader);
		frame->offset = read_u32(&reader);
		frame->size = read_u32(&reader);
		frame->spent = read_u32(&reader);
	} else {
		frame->connection = read_u64(&reader);
		frame->reader = read_u64(&reader);
	}
	read_bytes(&reader, 4);
	if (frame_has_bytes(frame))
		memcpy(frame->data, read_bytes(&reader, DGRAM_LEN), DGRAM_LEN);
	for (size_t i = 0; reader.left > 0; i++)
		frame->words[i] = read_u32(&reader);
	if (type_starts_with_error(frame->type))
		frame->error =
			frame->error < ARRAY_SIZE(site_errors) ? site_errors[frame->error] : EIO;
}

int stream_init(struct stream *stream)
{
	*stream = (struct stream){ .ring = malloc(STREAM_SIZE) };
	return stream->ring ? 0 : -ENOMEM;
}

void stream_finish(struct stream *stream)
{
	free(stream->ring);
}

void stream_restart(struct stream *stream, uint64_t session)
{
	*stream = (struct stream){ .session = session, .ring = stream->ring };
	stream_send_ack(stream, FRAME_ANSWER_ME);
}

size_t stream_room(const struct stream *stream)
{
	return stream->agreed ? STREAM_RECORDS -
	                                (size_t)(stream->made - stream->acknowledged) / RECORD_SIZE
	                      : 0;
}

void stream_add(struct stream *stream, const struct frame *frame)
{
	invariant(stream_room(stream) > 0);
	record_encode(stream->ring + stream->made % STREAM_SIZE, frame);
	stream->made += RECORD_SIZE;
}

void stream_send_ack(struct stream *stream, uint8_t flags)
{
	stream->ack_due = true;
	stream->ack_flags |= flags;
}

bool stream_next_piece(struct stream *stream, struct frame *piece)
{
	size_t start = (size_t)(stream->written % STREAM_SIZE);
	size_t size =
		(size_t)MIN(MIN(stream->made - stream->written, DGRAM_LEN), STREAM_SIZE - start);

	invariant(stream->acknowledged <= stream->written && stream->written <= stream->made);
	if (stream->ack_due)
		size = 0;
	else if (size == 0)
		return false;
	*piece = piece_frame(&(struct piece){
		.flags = stream->ack_flags,
		.session = stream->session,
		.offset = stream->written,
		.taken = stream->taken,
		.size = (uint32_t)size,
	});
	memcpy(piece->data, stream->ring + start, size);
	stream->written += size;
	stream->taken_acknowledged = stream->taken;
	stream->ack_due = false;
	stream->ack_flags = 0;
	return true;
}

struct released stream_release(struct stream *stream, uint64_t offset)
{
	struct released released = { 0 };

	for (; stream->acknowledged + RECORD_SIZE <= MIN(offset, stream->made);
	     stream->acknowledged += RECORD_SIZE) {
		uint8_t type = stream->ring[stream->acknowledged % STREAM_SIZE];

		released.sends += type == FRAME_SEND;
		released.calls += type != FRAME_SEND && type_is_datagram(type);
	}
	stream->written = MAX(stream->written, stream->acknowledged);
	return released;
}

bool stream_take_piece(struct stream *stream, const struct frame *frame, struct frame *taken)
{
	struct piece piece = frame_piece(frame);
	bool complete = false;

	stream->agreed = true;
	if (piece.flags & FRAME_AGAIN)
		stream->written = stream->acknowledged;
	if (piece.flags & FRAME_ANSWER_ME)
		stream_send_ack(stream, 0);
	if (piece.offset > stream->taken) {
		/* Ask only once for a gap, or each later piece would start a new resend. */
		if (!stream->in_gap || piece.flags & FRAME_ANSWER_ME)
			stream_send_ack(stream, FRAME_AGAIN);
		stream->in_gap = true;
		return false;
	}
	while (stream->taken - piece.offset < piece.size) {
		size_t skip = (size_t)(stream->taken - piece.offset);
		size_t have = (size_t)(stream->taken % RECORD_SIZE);
		size_t size = MIN(piece.size - skip, RECORD_SIZE - have);

		memcpy(stream->partial + have, frame->data + skip, size);
		stream->taken += size;
		stream->in_gap = false;
		if (have + size == RECORD_SIZE) {
			record_decode(stream->partial, taken);
			complete = true;
		}
	}
	if (stream->taken - stream->taken_acknowledged >= STREAM_SIZE / 4)
		stream_send_ack(stream, 0);
	return complete;
}
