#include "tests/soak/workers.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "tests/rig/random.h"
#include "tests/testbed/testbed.h"

#define IDLE_MS 1 /* how often a worker with nothing to do looks at the records */

struct records *records;

/* Every byte depends on the entry and the port, so damage and misdelivery show. */
static void payload_make(uint32_t payload[DGRAM_LEN / 4], uint32_t entry, unsigned port)
{
	for (uint32_t i = 0; i < DGRAM_LEN / 4; i++)
		payload[i] = entry + i * (port + 1) * 0x01010101;
}

static void sender_promise(struct sender *sender, unsigned port)
{
	uint32_t count = sender->begun[port] - sender->promised[port];

	sender->promised[port] += count;
	records->promised += count;
}

static void sender_burst(dgram_conn *conn, unsigned number, unsigned port, unsigned count)
{
	struct sender *sender = &records->senders[number];
	bool corked = number % 2;
	uint32_t payload[DGRAM_LEN / 4];

	while (count-- > 0 && !sender->must_die) {
		payload_make(payload, ENTRY(number, sender->begun[port]++), port);
		MUST(dgram_conn_send(conn, dgram_local(port + 1), 0, payload, sizeof(payload),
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

	random_choose_sequence(++sender->lives * SENDERS + number);
	while (!sender->must_die)
		if (records->promised < records->goal)
			sender_burst(conn, number, random_below(PORTS),
			             1 + random_below(BURST_MAX));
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

static void receiver_record(struct receiver *receiver, const char *data, unsigned port)
{
	uint32_t entry, payload[DGRAM_LEN / 4];

	memcpy(&entry, data, sizeof(entry));
	payload_make(payload, entry, port);
	if (entry == ENTRY_KILL || memcmp(payload, data, sizeof(payload)) != 0)
		testbed_fail("port %u got a datagram that nobody sent there", port + 1);
	journal_add(receiver, entry);
}

void receiver_run(unsigned number)
{
	struct receiver *receiver = &records->receivers[number];
	dgram_conn *conn = testbed_connect();
	struct dgram_message message;

	MUST(dgram_conn_bind(conn, number + 1, 0));
	while (!receiver->must_die) {
		receiver->taking = receiver->length + 1;
		if (dgram_conn_receive(conn, number + 1, &message, 0, IDLE_MS) == 0)
			receiver_record(receiver, message.data, number);
		else if (errno != ETIMEDOUT)
			testbed_fail("cannot receive: %s", dgram_strerror(errno));
		receiver->taking = 0;
	}
	raise(SIGKILL);
}
