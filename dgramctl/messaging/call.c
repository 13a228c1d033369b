/* dgramctl call. It waits for a server to start, but fails if the server ends without answering. */
#include <errno.h>
#include <string.h>

#include "dgramctl/messaging/payload.h"
#include "dgramctl/verb.h"

int verb_call(int argc, char **argv)
{
	int timeout = DGRAM_FOREVER;
	bool hex = false;
	const struct option_spec options[] = {
		option_timeout(&timeout),
		{ "hex", NULL, "the request and the answer are hexadecimal", .flag = &hex },
		{ 0 },
	};
	const struct usage usage = {
		.verb = "call",
		.operands = "PORT TEXT",
		.summary = "Send TEXT as a request, and print the answer as one line.",
		.options = options,
		.least = 2,
		.most = 2,
	};
	struct arguments arguments = verb_parse(&usage, argc, argv);
	const char *port = arguments.operands[0];
	const char *text = arguments.operands[1];
	struct dgram_address to = verb_address(&usage, "PORT", port);
	char request[DGRAM_LEN];

	if (payload_parse(request, text, strlen(text), hex, "the text", 0) < 0)
		return EXIT_FAILURE;

	AUTO_DISCONNECT dgram_conn *conn = verb_connect_within(&timeout);
	struct dgram_message answer;

	if (dgram_conn_call(conn, to, request, sizeof(request), &answer, DGRAM_WHILE_HELD,
	                    timeout) < 0)
		return verb_fail(errno, "no answer from port %s", port);
	return payload_print(answer.data, hex);
}
