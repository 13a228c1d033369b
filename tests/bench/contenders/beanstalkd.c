/*
 * beanstalkd, by its text protocol on a Unix socket. It syncs its log after each write.
 *
 * A command leaves in one write, with its data, and replies are read through a buffer.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/bench/contenders/peer.h"
#include "util/program/io.h"
#include "util/socket.h"

#define SOCKET "beanstalkd"
#define END "\r\n"
#define PUT "put 0 0 3600 " STRINGIFY(DGRAM_LEN) END /* priority, delay, lease and size */
#define RESERVE "reserve" END
#define LINE_SIZE 64

static int server;
static FILE *replies;

static void beanstalkd_start(void)
{
	const char *address = "unix:" SOCKET;

	TESTBED_RUN("beanstalkd", "-l", address, "-b", job_folder, "-f0");
	peer_await(SOCKET);
}

static void beanstalkd_join(enum side side, enum manner manner)
{
	struct sockaddr_un address;

	(void)side, (void)manner;
	server = (int)MUST(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
	MUST(socket_address(&address, SOCKET));
	MUST(connect(server, (struct sockaddr *)&address, sizeof(address)));
	replies = fdopen(server, "r");
	if (!replies)
		testbed_fail("there is no memory to read from beanstalkd");
}

/* Sends a command, whose reply must start with `word`. Returns the number after that, or 0. */
static uint64_t beanstalkd_ask(const char *command, size_t size, const char *word)
{
	char line[LINE_SIZE];

	if (io_write_all(server, command, size) < 0 || !fgets(line, sizeof(line), replies))
		testbed_fail("the connection to beanstalkd has ended");
	if (strncmp(line, word, strlen(word)) != 0)
		testbed_fail("beanstalkd said %.*s, and not %s", (int)strcspn(line, END), line,
		             word);
	return strtoull(line + strlen(word), NULL, 10);
}

static void beanstalkd_send(const char *data)
{
	char command[sizeof(PUT END) + DGRAM_LEN];
	char *end = stpcpy(mempcpy(stpcpy(command, PUT), data, DGRAM_LEN), END);

	beanstalkd_ask(command, (size_t)(end - command), "INSERTED");
}

static void beanstalkd_receive(char *data)
{
	uint64_t id = beanstalkd_ask(RESERVE, strlen(RESERVE), "RESERVED");
	char line[LINE_SIZE];

	if (fread(data, DGRAM_LEN, 1, replies) != 1 || !fgets(line, sizeof(line), replies) ||
	    strcmp(line, END) != 0)
		testbed_fail("beanstalkd gave a job of another size");
	snprintf(line, sizeof(line), "delete %" PRIu64 END, id);
	beanstalkd_ask(line, strlen(line), "DELETED");
}

const struct contender beanstalkd_contender = {
	.name = "beanstalkd",
	.peer = true,
	.jobs = true,
	.program = "beanstalkd",
	.start = beanstalkd_start,
	.join = beanstalkd_join,
	.send = beanstalkd_send,
	.receive = beanstalkd_receive,
};
