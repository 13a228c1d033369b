/*
 * dgram, through the classic calls, or else with a call and a reply. It has its defaults, but for
 * the highest limit on a message's size.
 */
#include <string.h>

#include "tests/bench/contenders/peer.h"

#define CONFIG_FILE "dgramd.conf"
#define SERVICE "bench/echo"

static const short ports[] = { [CLIENT] = 1001, [SERVER] = 1002 };

pid_t dgram_broker;

static enum side own_side;
static bool calling;
static short source;
static struct dgram_message latest; /* the request or the answer of a call */

static void bus_start(void)
{
	peer_write_file(CONFIG_FILE, "[bus]\nmessage-size = 16M\n");
	dgram_broker = TESTBED_RUN("dgramd", "--config", CONFIG_FILE);
	dgram_close(testbed_connect());
}

static void bus_join(enum side side, enum manner manner)
{
	own_side = side;
	calling = manner == CALLS;
	if (manner == ROUND_TRIPS)
		source = ports[side];
	if (side == SERVER && manner == SIZED_CALLS)
		MUST(dgram_conn_bind(dgram_default(), dgram_port(SERVICE), 0));
	else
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

/* The name is looked up each time, as in a program that keeps no address. */
static void bus_send_sized(const char *data, size_t size)
{
	if (own_side == SERVER)
		MUST(dgram_conn_reply(dgram_default(), &latest, data, size, 0));
	dgram_message_free(&latest);
	if (own_side == CLIENT)
		MUST(dgram_conn_call(dgram_default(), dgram_named(SERVICE), data, size, &latest, 0,
		                     DGRAM_FOREVER));
}

static const char *bus_receive_sized(size_t size)
{
	if (own_side == SERVER)
		MUST(dgram_conn_receive(dgram_default(), dgram_port(SERVICE), &latest, 0,
		                        DGRAM_FOREVER));
	peer_check_size(latest.size, size);
	return latest.body;
}

const struct contender dgram_contender = {
	.name = "dgram",
	.sized = true,
	.start = bus_start,
	.join = bus_join,
	.send = bus_send,
	.flush = bus_flush,
	.receive = bus_receive,
	.send_sized = bus_send_sized,
	.receive_sized = bus_receive_sized,
};
