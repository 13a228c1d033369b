#include "tests/soak/workers.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "tests/rig/random.h"
#include "tests/soak/payload.h"
#include "tests/testbed/testbed.h"

#define NAMED_BURST_MAX 16

/* A message that is too short for its entry tells its sender, and its number's end, by its source.
 */
#define SOURCE_FIRST 10000
#define SOURCES 8192 /* for each sender: far more than can be under way to a named port */

struct records *records;
const char *const port_names[PORTS] = { "1", "2", "3", "soak/narrow", "soak/wide" };

static uint64_t port_number(unsigned port)
{
	return port < NUMBERED_PORTS ? port + 1 : dgram_port(port_names[port]);
}

static size_t entry_size(uint32_t entry, unsigned port)
{
	return port < NUMBERED_PORTS ? DGRAM_LEN : payload_size(entry, port, records->message_max);
}

static uint64_t source_of_entry(uint32_t entry)
{
	return SOURCE_FIRST + (entry >> NUMBER_BITS) * SOURCES + entry % SOURCES;
}

/* The latest entry with this source that has been given out, or ENTRY_KILL. */
static uint32_t entry_of_source(uint64_t source, unsigned port)
{
	uint64_t sender = (source - SOURCE_FIRST) / SOURCES;

	if (sender >= SENDERS)
		return ENTRY_KILL;

	uint32_t latest = records->senders[sender].begun[port] - 1;

	return ENTRY(sender, latest - (latest - (source - SOURCE_FIRST)) % SOURCES);
}

static void sender_promise(struct sender *sender, unsigned port)
{
	uint32_t count = sender->begun[port] - sender->promised[port];

	sender->promised[port] += count;
	records->promised += count;
}

static void sender_burst(dgram_conn *conn, unsigned number, unsigned port, char *payload)
{
	struct sender *sender = &records->senders[number];
	bool corked = number % 2;
	unsigned count = 1 + random_below(port < NUMBERED_PORTS ? BURST_MAX : NAMED_BURST_MAX);

	while (count-- > 0 && !sender->must_die) {
		uint32_t entry = ENTRY(number, sender->begun[port]++);
		size_t size = entry_size(entry, port);
		uint64_t source = size < ENTRY_SIZE ? source_of_entry(entry) : 0;

		payload_make(payload, size, entry, port);
		MUST(dgram_conn_send(conn, dgram_local(port_number(port)), source, payload, size,
		                     corked ? DGRAM_MORE : 0, DGRAM_FOREVER));
		if (!corked)
			sender_promise(sender, port);
	}
	if (corked)
		MUST(dgram_conn_flush(conn, 0, DGRAM_FOREVER));
	sender_promise(sender, port);
}

void sender_run(unsigned number)
{
	struct sender *sender = &records->senders[number];
	dgram_conn *conn = testbed_connect();
	char *payload = testbed_share(records->message_max);

	random_choose_sequence(++sender->lives * SENDERS + number);
	while (!sender->must_die)
		if (records->promised < records->goal)
			sender_burst(conn, number, random_below(PORTS), payload);
		else
			usleep(IDLE_MS * MILLISECOND);
	raise(SIGKILL);
}

void journal_add(struct receiver *receiver, uint32_t entry)
{
	if (receiver->length == receiver->capacity)
		testbed_fail("far more datagrams came than were sent");
	receiver->journal[receiver->length] = entry;
	receiver->length++;
}

bool worker_receive(dgram_conn *conn, uint64_t port, struct dgram_message *message)
{
	int result = dgram_conn_receive(conn, port, message, 0, IDLE_MS);

	if (result < 0 && errno != ETIMEDOUT)
		testbed_fail("cannot receive: %s", dgram_strerror(errno));
	return result == 0;
}

static void receiver_record(struct receiver *receiver, struct dgram_message *message, unsigned port)
{
	const char *bytes = message->body ? message->body : message->data;
	size_t size = message->body ? message->size : DGRAM_LEN;
	uint32_t entry;

	if (size < ENTRY_SIZE)
		entry = entry_of_source(message->from.port, port);
	else
		memcpy(&entry, bytes, sizeof(entry));
	if (entry == ENTRY_KILL || size != entry_size(entry, port) ||
	    !payload_matches(bytes, size, entry, port))
		testbed_fail("port %s got %zu bytes that nobody sent there", port_names[port],
		             size);
	journal_add(receiver, entry);
	dgram_message_free(message);
}

void receiver_run(unsigned number)
{
	struct receiver *receiver = &records->receivers[number];
	dgram_conn *conn = testbed_connect();
	uint64_t port = port_number(number);
	struct dgram_message message;

	MUST(dgram_conn_bind(conn, port, 0));
	while (!receiver->must_die) {
		receiver->taking = receiver->length + 1;
		if (worker_receive(conn, port, &message))
			receiver_record(receiver, &message, number);
		receiver->taking = 0;
	}
	raise(SIGKILL);
}
