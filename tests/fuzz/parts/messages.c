#include "tests/fuzz/parts/messages.h"

const char *const port_names[NAMES] = { "a", "app/b", "app/c", ALIAS_NAME, "dgram/d" };

bool parts_forged;

/* By id. The policies' least limit is 1024, and no input has the time to end the last three. */
/* clang-format off */
static const uint32_t sizes[] = {
	101, 200, 250, 300, 301, 777, 1024, 1025, 3000, 9000, 0, 1, 100,
	DGRAM_MESSAGE_DEFAULT, DGRAM_MESSAGE_DEFAULT + 1, UINT32_MAX,
};
/* clang-format on */

/* The numbers are kept, because a fuzzer makes hashing slow. */
uint64_t named_port(size_t index)
{
	static uint64_t numbers[NAMES];

	if (!numbers[index])
		numbers[index] = name_number(port_names[index]);
	return numbers[index];
}

size_t names_introduce(const struct frame *frame, struct frame names[2])
{
	size_t count = 0;

	for (size_t i = 0; i < NAMES; i++)
		if (frame->to == named_port(i) || frame->from == named_port(i) ||
		    frame->to == topic_number_of(named_port(i)))
			names[count++] = name_frame(port_names[i]);
	return count;
}

struct frame name_choose(struct reader *input)
{
	struct frame frame = name_frame(CHOOSE(input, port_names));

	if (fuzz_below(input, 4) == 3)
		fuzz_name(input, frame.data, sizeof(frame.data));
	fuzz_spoil(input, frame.data, sizeof(frame.data));
	return frame;
}

void frame_spoil(struct reader *input, struct frame *frame)
{
	struct frame before = *frame;

	fuzz_spoil(input, frame, sizeof(*frame));
	if (frame->type == FRAME_PART || frame->type == FRAME_PIECE)
		parts_forged |= memcmp((char *)&before, (char *)frame, sizeof(before)) != 0;
}

/* Returns how many of the bytes belong to the message. */
static size_t part_fill(const struct frame *part, char bytes[DGRAM_LEN])
{
	for (uint32_t i = 0; i < DGRAM_LEN; i++)
		bytes[i] = (char)((part->offset + i) % 251 + part->size);
	return MIN(part->size - part->offset, DGRAM_LEN);
}

struct draft draft_new(struct frame last, bool metered, struct reader *input)
{
	uint32_t id = fuzz_below(input, ARRAY_SIZE(sizes)), size = sizes[id];
	unsigned how = read_u8(input);
	uint32_t spendings[] = { parts_of_size(size), parts_of_size(size), 0, 1 };
	struct frame first = {
		.type = FRAME_PART,
		.flags = metered ? FRAME_METERED : 0,
		.to_site = last.to_site,
		.serial = how & 0x04 ? 0 : last.serial,
		.to = last.to,
		.from = last.from,
		.message = id,
		.size = size,
		.spent = spendings[how % ARRAY_SIZE(spendings)],
	};

	last.flags |= FRAME_LONG;
	last.run = (struct frame_run){ .message = id, .size = size, .code = how >= 224 };
	return (struct draft){ first, last };
}

static size_t draft_write_parts(struct draft *draft, struct frame *frames, size_t room)
{
	size_t count = 0;

	for (; count < room && !parts_are_written(&draft->next); count++) {
		frames[count] = draft->next;
		part_fill(&frames[count], frames[count].data);
		draft->next.offset += DGRAM_LEN;
		draft->next.flags = 0;
	}
	return count;
}

/* Sets the draft on a wrong course, or leaves it alone. */
static void draft_mislead(struct draft *draft, struct reader *input)
{
	switch (fuzz_below(input, 32)) {
	case 26:
		draft->next.offset += DGRAM_LEN;
		break;
	case 27:
		draft->next.offset -= MIN(draft->next.offset, DGRAM_LEN);
		break;
	case 28:
		draft->next.offset = 0;
		break;
	case 29:
		draft->next.flags = FRAME_ABORT;
		break;
	case 30: /* ends early */
		draft->next.offset = MAX(draft->next.size, 1);
		break;
	case 31:
		draft->last.run.size = CHOOSE(input, sizes);
		break;
	default:
		break;
	}
}

size_t draft_write(struct draft *draft, struct reader *input, struct frame frames[DRAFT_FRAMES])
{
	static const size_t rooms[] = { DRAFT_FRAMES, DRAFT_FRAMES, DRAFT_FRAMES, 1, 2, 3 };

	if (!draft->last.type)
		return 0;
	draft_mislead(draft, input);

	size_t room = CHOOSE(input, rooms), count = draft_write_parts(draft, frames, room);

	if (count < room) {
		frames[count++] = draft->last;
		draft->last.type = 0;
	}
	frame_spoil(input, &frames[fuzz_below(input, MAX(count, 1))]);
	return count;
}

static void inbox_check_part(struct inbox *inbox, const struct frame *part)
{
	struct assembly *assembly = &inbox->assemblies[part->message % INBOX_MESSAGES];
	bool *open = &inbox->open[part->message % INBOX_MESSAGES];
	char bytes[DGRAM_LEN];

	assert_true(*open != part_is_first(part));
	*open = !(part->flags & FRAME_ABORT);
	if (!*open)
		return;
	if (part_is_first(part))
		*assembly = (struct assembly){ .size = part->size };
	assert_true(part->size == assembly->size && part->offset == assembly->filled);

	size_t size = part_fill(part, bytes);

	assert_true(parts_forged || memcmp(part->data, bytes, size) == 0);
	assembly->filled += (uint32_t)size;
}

void inbox_check(struct inbox *inbox, const struct frame *frame)
{
	if (frame->type == FRAME_PART)
		inbox_check_part(inbox, frame);
	if (!frame_has_parts(frame))
		return;

	size_t index = frame->run.message % INBOX_MESSAGES;

	assert_true(inbox->open[index] && assembly_fits(&inbox->assemblies[index], frame));
	inbox->open[index] = false;
}
