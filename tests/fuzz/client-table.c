/*
 * The client table: whatever a broker loads from the file, the next broker must load from its copy.
 */
#include <stdio.h>

#include "broker/io/server.h"
#include "broker/messaging/binding.h"
#include "tests/fuzz/fuzz.h"

#define FILE_NAME "bus.roster"
#define RECORD_SIZE 32
#define PID_OFFSET 12 /* in a record */
#define RECORDS_MAX 64

static struct server server;

static void broker_start(const struct policy *policy)
{
	assert_int_equal(server_init(&server, policy), 0);
	assert_in_range(snprintf(server.listener.path, sizeof(server.listener.path), "%s/bus",
	                         fuzz_directory()),
	                0, sizeof(server.listener.path) - 1);
	client_table_open(&server);
	server_end_step(&server);
}

/* Returns a digest of who was away, and who held what. */
static uint64_t broker_stop(void)
{
	uint64_t digest = 0;

	table_for_each(peer, &server.bus.peers, struct peer)
		digest += peer->stamp.connection * 31 + peer->stamp.uid + peer->stamp.pid;
	table_for_each(port, &server.bus.ports, struct port)
		digest +=
			port->holder ? port_number(port) * (port->holder_stamp.connection + 1) : 0;
	server_quiesce(&server);
	server_finish(&server);
	for (size_t quota = 0; quota < QUOTA_COUNT; quota++)
		assert_int_equal(server.bus.used[quota], 0);
	return digest;
}

/* The broker looks for each process that is named, so none but our own may be. */
static void record_make(uint8_t *record, struct reader *input)
{
	const uint32_t self = (uint32_t)getpid();
	const uint32_t pids[] = { self, self, self, 0, INT32_MAX, UINT32_MAX };
	struct writer writer = writer_over(record, RECORD_SIZE);
	uint32_t kind = (uint32_t)fuzz_number(input);

	write_u32(&writer, kind);
	write_u32(&writer, (uint32_t)fuzz_number(input));
	write_u32(&writer, 0);
	write_skip(&writer, sizeof(self));
	write_u64(&writer, fuzz_number(input));
	write_u64(&writer, kind == 1 && !fuzz_rarely(input) ? INT64_MAX : fuzz_number(input));
	fuzz_spoil(input, record, RECORD_SIZE);
	writer = writer_over(record + PID_OFFSET, sizeof(self));
	write_u32(&writer, CHOOSE(input, pids));
}

static void file_make(struct blob header, struct reader *input)
{
	AUTO_FREE uint8_t *bytes = malloc(header.size + RECORDS_MAX * RECORD_SIZE);
	size_t size = header.size, cut = fuzz_rarely(input) ? read_u8(input) : 0;

	memcpy(bytes, header.bytes, size);
	fuzz_spoil(input, bytes, size);
	for (int i = 0; i < RECORDS_MAX && fuzz_more(input); i++, size += RECORD_SIZE)
		record_make(bytes + size, input);
	blob_store(FILE_NAME, (struct blob){ bytes, size - MIN(cut, size) });
}

void fuzz_one(struct reader *input)
{
	struct policy *policy = policy_new(0);

	policy->user_limits[QUOTA_PORTS] = 1 + fuzz_below(input, 8);
	broker_start(policy);

	AUTO_BLOB struct blob header = blob_load(FILE_NAME);

	broker_stop();
	file_make(header, input);
	broker_start(policy);

	uint64_t first = broker_stop();

	broker_start(policy);
	assert_int_equal(broker_stop(), first);
	policy_free(policy);
}
