#include "services/locks/state_format.h"

#include "util/checksum.h"
#include "util/cleanup.h"

#define MAGIC "DGRMLOCK"
#define MAGIC_SIZE 8
#define BODY_SIZE (STATE_RECORD_SIZE - sizeof(uint32_t)) /* a block without its checksum */
#define COUNTER_MAX (UINT64_C(1) << 62) /* beyond any real token or arrival, far from wrapping */

enum record_flag {
	RECORD_USED = 1 << 0,
	RECORD_HELD = 1 << 1,
	RECORD_SHARED = 1 << 2,
	RECORD_REPEATS = 1 << 3,
};

struct record {
	uint32_t slot;
	bool used;
	struct turn_state state;
};

static void block_seal(uint8_t *bytes)
{
	struct writer writer = writer_over(bytes + BODY_SIZE, sizeof(uint32_t));

	write_u32(&writer, checksum_add(0, bytes, BODY_SIZE));
}

/* Consumes a block. Returns a reader for its body, failed if the block is short or damaged. */
static struct reader block_read(struct reader *file)
{
	const void *body = read_bytes(file, BODY_SIZE);
	uint32_t checksum = read_u32(file);
	struct reader block = reader_over(body, BODY_SIZE);

	block.failed = file->failed || checksum != checksum_add(0, body, BODY_SIZE);
	return block;
}

void state_format_encode_header(uint8_t *bytes, const struct state_header *header)
{
	struct writer writer = writer_over(bytes, BODY_SIZE);

	write_bytes(&writer, MAGIC, MAGIC_SIZE);
	write_u32(&writer, STATE_VERSION);
	write_u32(&writer, header->slots);
	write_u64(&writer, header->ceiling);
	write_bytes(&writer, header->boot, sizeof(header->boot));
	block_seal(bytes);
}

static int header_decode(struct reader *file, struct state_header *header)
{
	/* Check the version before the checksum, which a later version may compute differently. */
	struct reader start = *file;
	const char *magic = read_bytes(&start, MAGIC_SIZE);
	uint32_t version = read_u32(&start);

	if (start.failed || memcmp(magic, MAGIC, MAGIC_SIZE) != 0)
		return -EBADMSG;
	if (version != STATE_VERSION)
		return version > STATE_VERSION ? -EPROTONOSUPPORT : -EBADMSG;

	struct reader block = block_read(file);

	read_bytes(&block, MAGIC_SIZE + sizeof(version));
	header->slots = read_u32(&block);
	header->ceiling = read_u64(&block);

	const char *boot = read_bytes(&block, sizeof(header->boot));

	if (!boot || header->slots > LOCKS_TURNS_MAX || header->ceiling > COUNTER_MAX)
		return -EBADMSG;
	memcpy(header->boot, boot, sizeof(header->boot));
	return 0;
}

void state_format_encode_record(uint8_t *bytes, const struct turn_state *state, uint64_t token)
{
	struct writer writer = writer_over(bytes, BODY_SIZE);

	write_u64(&writer, state ? state->token : token);
	if (state) {
		write_u64(&writer, state->arrival);
		write_u64(&writer, state->ticket);
		write_u64(&writer, state->since);
		write_u64(&writer, state->deadline);
		write_u64(&writer, state->asker.connection);
		write_u64(&writer, state->asker.address.port);
		write_u32(&writer, state->asker.call);
		write_u32(&writer, state->asker.uid);
		write_u32(&writer, state->asker.pid);
		write_u8(&writer, (uint8_t)(RECORD_USED | (state->held ? RECORD_HELD : 0) |
		                            (state->shared ? RECORD_SHARED : 0) |
		                            (state->repeats ? RECORD_REPEATS : 0)));
		write_bytes(&writer, state->name, strlen(state->name));
	}
	block_seal(bytes);
}

static bool record_decode(struct reader block, struct record *record)
{
	struct turn_state *state = &record->state;

	*state = (struct turn_state){ .token = read_u64(&block) };
	state->arrival = read_u64(&block);
	state->ticket = read_u64(&block);
	state->since = read_u64(&block);
	state->deadline = read_u64(&block);
	state->asker.connection = read_u64(&block);
	state->asker.address.port = read_u64(&block);
	state->asker.call = read_u32(&block);
	state->asker.uid = read_u32(&block);
	state->asker.pid = read_u32(&block);

	uint8_t flags = read_u8(&block);

	record->used = flags & RECORD_USED;
	state->held = flags & RECORD_HELD;
	state->shared = flags & RECORD_SHARED;
	state->repeats = flags & RECORD_REPEATS;
	lock_text_read(&block, state->name, DGRAM_LOCK_NAME_MAX);
	if (block.failed || state->token > COUNTER_MAX || state->arrival > COUNTER_MAX)
		return false;
	return record->used ? state->name[0] && state->asker.connection && state->asker.address.port
	                    : flags == 0;
}

static int record_compare(const void *first, const void *second)
{
	uint64_t a = ((const struct record *)first)->state.arrival;
	uint64_t b = ((const struct record *)second)->state.arrival;

	return (a > b) - (a < b);
}

static int records_load(struct locks *locks, struct reader *file, uint32_t slots)
{
	if (file->left / STATE_RECORD_SIZE < slots)
		return -EBADMSG;

	AUTO_FREE struct record *records = calloc(slots + 1, sizeof(*records));
	size_t used = 0;
	int result = 0;

	if (!records)
		return -ENOMEM;
	for (uint32_t slot = 0; slot < slots; slot++) {
		struct record *record = &records[used];

		if (!record_decode(block_read(file), record))
			return -EBADMSG;
		record->slot = slot;
		locks->token = MAX(locks->token, record->state.token);
		used += record->used;
	}
	qsort(records, used, sizeof(*records), record_compare);
	for (size_t i = 0; i < used && result == 0; i++)
		result = locks_restore(locks, records[i].slot, &records[i].state);
	return result;
}

int state_format_load(struct locks *locks, struct state_header *header, const void *bytes,
                      size_t size)
{
	struct reader file = reader_over(bytes, size);
	struct state_header stored;
	int result = header_decode(&file, &stored);

	if (result < 0)
		return result;

	/* Without both boot ids, assume the worst: the holders are alive and the tokens stale. */
	bool known = stored.boot[0] && header->boot[0];
	bool rebooted = known && memcmp(stored.boot, header->boot, sizeof(stored.boot)) != 0;

	header->ceiling = stored.ceiling;
	header->slots = rebooted ? 0 : stored.slots;
	if (rebooted || !known || stored.slots == 0)
		locks->token = MAX(locks->token, stored.ceiling);
	return records_load(locks, &file, header->slots);
}
