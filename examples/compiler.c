/*
 * The story that Walden tells in RFC 62, with five processes and all six operations.
 *
 * A scanner serves a teletype, and tells the logger of it. The logger asks who is there, and passes
 * the teletype's two ports to an executive. That lends them to a compiler, which gets its input
 * from the file system. The scanner never learns that its partner has changed.
 */
#include <dgram/rendezvous.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define LOGGER_PORT 500
#define FILES_PORT 501
#define TEXT_SIZE 256
#define TIMEOUT_MS 20000

#define BUS dgram_default() /* after fork(), a child has a connection of its own */
#define AT(own, other) (&(struct dgram_meeting){ .port = (own), .partner.port = (other) })

struct pair {
	uint64_t to, from;
};

struct teletype {
	struct pair typed, printed;
};

static void check(int succeeded)
{
	if (succeeded)
		return;
	fprintf(stderr, "compiler: %s\n", dgram_strerror(errno));
	exit(1);
}

/* UNIQUE */
static struct pair pair_new(void)
{
	struct pair pair;

	check(dgram_conn_unique(BUS, &pair.to, 0) == 0 &&
	      dgram_conn_unique(BUS, &pair.from, 0) == 0);
	return pair;
}

/* SEND */
static void put(struct pair pair, const void *data, size_t size)
{
	check(dgram_rendezvous_send(BUS, AT(pair.from, pair.to), data, size, NULL, 0, TIMEOUT_MS) >=
	      0);
}

/* RECEIVE. Returns the sender. */
static struct dgram_stamp get(struct pair pair, void *buffer, size_t size)
{
	struct dgram_transfer_status status;

	memset(buffer, 0, size);
	check(dgram_rendezvous_receive(BUS, AT(pair.to, pair.from), buffer, size, &status, 0,
	                               TIMEOUT_MS) >= 0);
	return status.stamp;
}

/* SEND FROM ANY, which is discarded while nobody is receiving at the well-known port. */
static void announce(uint64_t port, const void *data, size_t size)
{
	for (int waited = 0; waited < TIMEOUT_MS; waited++, usleep(1000)) {
		ssize_t moved = dgram_rendezvous_send_from_any(BUS, AT(0, port), data, size, NULL,
		                                               0, TIMEOUT_MS);

		check(moved >= 0);
		if (moved > 0)
			return;
	}
	errno = ETIMEDOUT;
	check(0);
}

/* RECEIVE ANY */
static void serve(uint64_t port, void *buffer, size_t size)
{
	check(dgram_rendezvous_receive_any(BUS, AT(port, 0), buffer, size, NULL, 0, TIMEOUT_MS) >=
	      0);
}

static void ask(struct teletype teletype, const char *question, char answer[TEXT_SIZE])
{
	put(teletype.printed, question, strlen(question));
	get(teletype.typed, answer, TEXT_SIZE - 1);
}

/* Transfers both ports to `heir`. From then on the broker refuses them to this process. */
static void teletype_give(struct teletype teletype, struct dgram_stamp heir)
{
	check(dgram_conn_give(BUS, teletype.typed.to, &heir, 0) == 0 &&
	      dgram_conn_give(BUS, teletype.printed.from, &heir, 0) == 0);
}

static pid_t spawn(void)
{
	pid_t pid = fork();

	check(pid >= 0);
	return pid;
}

/* Runs a program in a new process, which has the teletype until it ends. */
static void run(void (*program)(struct teletype), struct teletype teletype)
{
	struct pair start = pair_new(), end = pair_new();
	pid_t pid = spawn();

	if (pid == 0) {
		struct dgram_stamp parent = get(start, &teletype, sizeof(teletype));

		program(teletype);
		teletype_give(teletype, parent);
		put(end, "", 0);
		exit(0);
	}
	teletype_give(teletype, (struct dgram_stamp){ .pid = (uint32_t)pid });
	put(start, &teletype, sizeof(teletype));
	get(end, &teletype, 0);
	waitpid(pid, NULL, 0);
}

struct file_request {
	struct pair reply;
	char name[TEXT_SIZE];
};

static void file_system(void)
{
	static const char source[] =
		"      DO 10 I = 1, 3\n   10 PRINT 20, I\n   20 FORMAT (I5)\n      END\n";
	struct file_request request = { 0 };

	serve(FILES_PORT, &request, sizeof(request));
	put(request.reply, source, strcmp(request.name, "F001") == 0 ? strlen(source) : 0);
}

static void compiler(struct teletype teletype)
{
	struct file_request request = { .reply = pair_new() };
	char source[TEXT_SIZE] = "", report[TEXT_SIZE];
	int cards = 0;

	ask(teletype, "INPUT FILE? ", request.name);
	announce(FILES_PORT, &request, sizeof(request));
	get(request.reply, source, sizeof(source) - 1);
	for (const char *next = source; *next; next++)
		cards += *next == '\n';
	put(teletype.printed, report, (size_t)sprintf(report, "%d CARDS COMPILED\n", cards));
}

static void executive(struct teletype teletype)
{
	char command[TEXT_SIZE] = "";

	while (strcmp(command, "LOGOUT") != 0) {
		ask(teletype, "COMMAND? ", command);
		if (strcmp(command, "RUN FORTRAN") == 0)
			run(compiler, teletype);
	}
}

static void logger(void)
{
	struct teletype teletype;
	char name[TEXT_SIZE] = "", farewell[2 * TEXT_SIZE];

	serve(LOGGER_PORT, &teletype, sizeof(teletype));
	ask(teletype, "NAME? ", name);
	run(executive, teletype);
	put(teletype.printed, farewell, (size_t)sprintf(farewell, "GOODBYE, %s\n", name));
	put(teletype.printed, "", 0);
}

struct scanner {
	struct teletype teletype;
	const char *const *typing;
	char paper[TEXT_SIZE];
	int hung_up;
};

/* A callback, which RFC 62 calls a restart location. It prints, and types any answer. */
static void on_printed(dgram_transfer *transfer, void *context)
{
	struct scanner *scanner = context;
	struct dgram_transfer_status status;

	dgram_transfer_status(transfer, &status);
	dgram_transfer_free(transfer);
	errno = status.error;
	check(status.error == 0);
	fwrite(scanner->paper, 1, (size_t)status.moved, stdout);
	if (memchr(scanner->paper, '?', (size_t)status.moved)) {
		const char *line = *scanner->typing++;

		puts(line);
		put(scanner->teletype.typed, line, strlen(line));
	}
	scanner->hung_up = status.moved == 0;
}

int main(void)
{
	void (*const permanent[])(void) = { logger, file_system };

	for (int i = 0; i < 2; i++) {
		if (spawn() == 0) {
			permanent[i]();
			return 0;
		}
	}

	struct scanner scanner = {
		.teletype = { pair_new(), pair_new() },
		.typing = (const char *const[]){ "ADA", "RUN FORTRAN", "F001", "LOGOUT" },
	};
	struct pair printed = scanner.teletype.printed;

	announce(LOGGER_PORT, &scanner.teletype, sizeof(scanner.teletype));
	while (!scanner.hung_up) {
		check(dgram_start_receive(BUS, AT(printed.to, printed.from), scanner.paper,
		                          TEXT_SIZE, on_printed, &scanner, 0) != NULL);
		check(dgram_sleep(BUS, NULL, TIMEOUT_MS) == 0); /* SLEEP */
	}
	while (wait(NULL) > 0)
		continue;
	return 0;
}
