/* A request and its answer with the handle API, which finds a reply port and limits the wait. */
#include <dgram/conn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TIMEOUT_MS 10000

static int call(dgram_conn *conn, uint64_t port, const char *text)
{
	struct dgram_address to = dgram_local(port);
	struct dgram_message answer;

	if (dgram_conn_call(conn, to, text, strlen(text), &answer, 0, TIMEOUT_MS) < 0)
		return -1;
	printf("%.*s\n", DGRAM_LEN, answer.data);
	return 0;
}

int main(int argc, char **argv)
{
	if (argc != 3) {
		fputs("Usage: call PORT TEXT\n", stderr);
		return 2;
	}

	dgram_conn *conn = dgram_open(NULL, 0);
	int failed = !conn || call(conn, strtoull(argv[1], NULL, 10), argv[2]) < 0;

	if (failed)
		fprintf(stderr, "call: %s\n", dgram_strerror(errno));
	dgram_close(conn);
	return failed;
}
