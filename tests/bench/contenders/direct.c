/* A socket pair with no broker: what the kernel itself costs. */
#include "tests/bench/contenders/packets.h"

static void direct_start(void)
{
	packets_pair(&packet_sockets[CLIENT], &packet_sockets[SERVER]);
}

const struct contender direct_contender = {
	.name = "direct",
	.start = direct_start,
	.join = packets_join,
	.send = packets_send,
	.flush = packets_flush,
	.receive = packets_receive,
};
