/* The callers, and the server that echoes their requests. Both ends check every byte. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "tests/soak/payload.h"
#include "tests/soak/workers.h"
#include "tests/testbed/testbed.h"

#define SERVICE "soak/echo"
#define SERVICE_PORT PORTS /* for its payloads */

static size_t request_size(uint32_t entry)
{
	return payload_size(entry, SERVICE_PORT, records->message_max);
}

static void caller_call(dgram_conn *conn, uint32_t entry, char *request)
{
	size_t size = request_size(entry);
	struct dgram_message answer;

	payload_make(request, size, entry, SERVICE_PORT);
	if (dgram_conn_call(conn, dgram_named(SERVICE), request, size, &answer, DGRAM_WHILE_HELD,
	                    TESTBED_PATIENCE_MS) == 0) {
		if (answer.size != size || memcmp(answer.body, request, size) != 0)
			testbed_fail("a call of %zu bytes got an answer that is not its own", size);
		records->answered++;
	} else if (errno == EPIPE) {
		records->calls_broken++;
	} else if (errno == ECONNRESET) {
		records->calls_reset++;
	} else {
		testbed_fail("cannot call: %s", dgram_strerror(errno));
	}
	dgram_message_free(&answer);
}

/* Amid plain traffic, calls are made only where the broker's death can cut them. */
static bool calls_wanted(void)
{
	if (records->answered == 0)
		return true;
	return records->mostly_plain ? records->stalled : records->promised < records->goal;
}

void caller_run(unsigned number)
{
	struct caller *caller = &records->callers[number];
	dgram_conn *conn = testbed_connect();
	char *request = testbed_share(records->message_max);

	for (;;) {
		worker_obey(conn, &caller->orders);
		if (calls_wanted())
			caller_call(conn, ENTRY(number, caller->begun++), request);
		else
			usleep(IDLE_MS * MILLISECOND);
	}
}

/* A request may be missing, since its call may have ended. The caller accounts for that. */
static void server_check(const struct dgram_message *request)
{
	uint32_t entry;

	/* Only its caller can tell whether this one is right. */
	if (request->size < ENTRY_SIZE)
		return;
	memcpy(&entry, request->body, sizeof(entry));

	uint32_t caller = entry >> NUMBER_BITS, number = entry & NUMBER_MASK;

	if (caller >= CALLERS || number >= records->callers[caller].begun ||
	    request->size != request_size(entry) ||
	    !payload_matches(request->body, request->size, entry, SERVICE_PORT))
		testbed_fail("the server got a request that nobody made");
	if (number < records->callers[caller].served)
		testbed_fail("request %u of caller %u came twice, or late", number, caller);
	records->callers[caller].served = number + 1;
}

void server_run(unsigned unused)
{
	dgram_conn *conn = testbed_connect();
	struct dgram_message request;

	(void)unused;
	for (;;) {
		worker_obey(conn, &records->server_orders);
		if (!worker_receive(conn, dgram_port(SERVICE), &request))
			continue;
		server_check(&request);
		MUST(dgram_conn_reply(conn, &request, request.body, request.size, 0));
		dgram_message_free(&request);
	}
}
