/* dgramctl purge. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "dgramctl/verb.h"

int verb_purge(int argc, char **argv)
{
	const struct usage usage = {
		.verb = "purge",
		.operands = "PORT",
		.summary =
			"Discard the datagrams that wait at PORT, and print how many there were.",
		.least = 1,
		.most = 1,
	};
	uint64_t port = verb_port(&usage, verb_parse(&usage, argc, argv).operands[0]);
	AUTO_DISCONNECT dgram_conn *conn = verb_connect();
	ssize_t count = dgram_conn_purge(conn, port, 0);

	if (count < 0)
		return verb_fail(errno, "cannot purge port %" PRIu64, port);
	printf("%zd\n", count);
	return EXIT_SUCCESS;
}
