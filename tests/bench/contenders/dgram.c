/* dgram with its defaults, through the classic calls, or else with a call and a reply. */
#include <string.h>

#include "tests/bench/contender.h"

static const short ports[] = { [CLIENT] = 1001, [SERVER] = 1002 };

pid_t dgram_broker;

static enum side own_side;
static bool calling;
static short source;
static struct dgram_message latest; /* the request or the answer of a call */

static void bus_start(void)
{
	dgram_broker = TESTBED_RUN("dgramd", "--config", "/dev/null");
	dgram_close(testbed_connect());
}

static void bus_join(enum side side, enum manner manner)
{
	own_side = side;
	calling = manner == CALLS;
	if (manner == ROUND_TRIPS)
		source = ports[side];
	MUST(side == SERVER || source ? dgram_bind(ports[side]) : dgram_init());
	MUST(dgram_cork(manner == CORKED_STREAM));
}

static void bus_send(const char *data)
{
	if (!calling)
		MUST(dgram_send(ports[!own_side], source, data));
	else if (own_side == SERVER)
		MUST(dgram_conn_reply(dgram_default(), &latest, data, DGRAM_LEN, 0));
	else
		MUST(dgram_conn_call(dgram_default(), dgram_local((uint64_t)ports[SERVER]), data,
		                     DGRAM_LEN, &latest, 0, DGRAM_FOREVER));
}

static void bus_flush(void)
{
	MUST(dgram_flush());
}

static void bus_receive(char *data)
{
	if (!calling) {
		MUST(dgram_receive(ports[own_side], NULL, data));
		return;
	}
	if (own_side == SERVER)
		MUST(dgram_conn_receive(dgram_default(), (uint64_t)ports[SERVER], &latest, 0,
		                        DGRAM_FOREVER));
	memcpy(data, latest.data, DGRAM_LEN);
}

const struct contender dgram_contender = {
	.name = "dgram",
	.start = bus_start,
	.join = bus_join,
	.send = bus_send,
	.flush = bus_flush,
	.receive = bus_receive,
};
