#include "agents/runtime/agent.h"

#include <poll.h>
#include <signal.h>
#include <ssextagent.h>
#include <string.h>

#include "services/agent-gateway/settings.h"
#include "util/cleanup.h"
#include "util/clock.h"
#include "util/error_name.h"
#include "util/process/prompt_write.h"
#include "util/process/signals.h"
#include "util/program/io.h"
#include "util/program/log.h"
#include "util/program/option_file.h"
#include "util/program/parse.h"

#define BLANKS " \t"
#define HOST_SIZE 256
#define NOT_A_LINE \
	"a request starts with a line of text, of at most " STRINGIFY(AGENT_LINE_MAX) " bytes"

struct gateway {
	const char *name;
	char host[HOST_SIZE];
	unsigned short port;
	char identification[DGRAM_AGENT_ID_MAX + 1 + SECRET_MAX];
	int identification_size;
	int reported; /* the error that was last logged */
};

const char *request_word(struct request *request)
{
	char *word = request->arguments + strspn(request->arguments, BLANKS);
	char *end = word + strcspn(word, BLANKS);

	request->arguments = *end ? end + 1 : end;
	*end = '\0';
	return word;
}

/* Blocks SIGINT and SIGTERM meanwhile, so that a command is never left half done. */
static int command_run(const struct command *command, struct request *request)
{
	const sigset_t *stops = SIGNALS(SIGINT, SIGTERM);

	sigprocmask(SIG_BLOCK, stops, NULL);

	int result = command->run(request);

	sigprocmask(SIG_UNBLOCK, stops, NULL);
	return result;
}

/* `packet` has a zero byte after it. */
static int request_run(struct request *request, const struct command *commands, char *packet,
                       size_t size)
{
	size_t length = strcspn(packet, "\n"), skipped = MIN(length + 1, size);

	if (length > AGENT_LINE_MAX || (length < size && packet[length] != '\n'))
		return request_refuse(request, EINVAL, NOT_A_LINE);
	packet[length > 0 && packet[length - 1] == '\r' ? length - 1 : length] = '\0';
	request->arguments = packet;
	request->data = packet + skipped;
	request->size = size - skipped;

	const char *name = request_word(request);

	for (const struct command *command = commands; command->name; command++)
		if (strcmp(command->name, name) == 0)
			return command_run(command, request);
	return request_refuse(request, ENOSYS,
	                      "no such command; the agent's manual page lists them");
}

static ExtagStatus agent_answer(const struct agent *agent, SsexConn *conn, char *packet,
                                size_t size)
{
	AUTO_FREE char *answer = NULL;
	size_t answer_size = 0;
	struct request request = {
		.gateway = ssexact_fd(conn),
		.answer = open_memstream(&answer, &answer_size),
	};
	int result =
		request.answer ? request_run(&request, agent->commands, packet, size) : -ENOMEM;
	char line[LOG_TEXT_MAX];

	if (request.answer && (ferror(request.answer) | fclose(request.answer)))
		result = -ENOMEM;
	if (result == 0 && answer_size > SSEXTAG_PACKET_MAX)
		result = request_refuse(&request, EFBIG, "the answer does not fit in a packet");
	if (result == 0)
		return ssexact_send(conn, (int)answer_size, answer);
	snprintf(line, sizeof(line), "error %s %s\n", error_name(-result),
	         request.explanation ? request.explanation : strerror(-result));
	return ssexact_send(conn, (int)strlen(line), line);
}

static void agent_on_signal(int number)
{
	(void)number;
	_exit(EXIT_SUCCESS);
}

/* Serves one connection. Returns true if it carried a request, or lasted AGENT_RETRY_LAST_MS. */
static bool agent_serve(const struct agent *agent, struct gateway *gateway, SsexConn *conn)
{
	uint64_t stable_at = deadline_after(AGENT_RETRY_LAST_MS);
	ExtagStatus status =
		ssexact_send(conn, gateway->identification_size, gateway->identification);
	bool used = false;
	char *packet;
	int size;

	while (status == EXTAG_OK && ssexact_blockingread(conn, &packet, &size) == EXTAG_OK) {
		status = agent_answer(agent, conn, packet, (size_t)size);
		free(packet);
		used = true;
	}
	return used || clock_now() >= stable_at;
}

static void gateway_report(struct gateway *gateway, int error)
{
	if (error == gateway->reported)
		return;
	gateway->reported = error;
	if (error == ENOTCONN)
		log_line("the gateway at %s closed the connection; its log says why",
		         gateway->name);
	else
		log_line("waiting for a gateway at %s: %s", gateway->name,
		         error == ENXIO ? "no such host" : strerror(error));
}

static noreturn void agent_run(const struct agent *agent, struct gateway *gateway)
{
	for (int pause = AGENT_RETRY_FIRST_MS;; pause = MIN(2 * pause, AGENT_RETRY_LAST_MS)) {
		SsexConn *conn;
		int error = ENOTCONN;

		if (ssexact_initialize(gateway->host, 0, gateway->port, &conn) != EXTAG_OK) {
			error = errno;
		} else if (agent_serve(agent, gateway, conn)) {
			pause = AGENT_RETRY_FIRST_MS;
			gateway->reported = 0;
		}
		ssexact_close(conn);
		gateway_report(gateway, error);
		poll(NULL, 0, pause);
	}
}

static const char *gateway_locate(void *context, const char *option, const char *name)
{
	struct gateway *gateway = context;
	const char *colon = strrchr(name, ':');
	int brackets = colon && name[0] == '[' && colon[-1] == ']';
	uint64_t port;

	(void)option;
	if (!colon || colon - name <= 2L * brackets || colon - name >= HOST_SIZE ||
	    parse_unsigned(colon + 1, 1, UINT16_MAX, &port) < 0)
		return "must be HOST:PORT, such as " DEFAULT_LISTEN;
	snprintf(gateway->host, sizeof(gateway->host), "%.*s", (int)(colon - name) - 2 * brackets,
	         name + brackets);
	gateway->port = (unsigned short)port;
	gateway->name = name;
	return NULL;
}

static const char *id_take(void *id, const char *option, const char *text)
{
	(void)option;
	*(const char **)id = text;
	return strlen(text) > DGRAM_AGENT_ID_MAX
	               ? "must have at most " STRINGIFY(DGRAM_AGENT_ID_MAX) " bytes"
	               : NULL;
}

static int gateway_set_identification(struct gateway *gateway, const char *id,
                                      const char *secret_file)
{
	struct secret secret = { 0 };
	const char *fault = secret_file ? secret_read(&secret, secret_file) : NULL;
	size_t size = strlen(id);

	if (fault) {
		log_line("cannot use the secret in %s: %s", secret_file, fault);
		return -EINVAL;
	}
	memcpy(gateway->identification, id, size + 1);
	memcpy(gateway->identification + size + 1, secret.bytes, secret.size);
	gateway->identification_size = (int)(secret_file ? size + 1 + secret.size : size);
	return 0;
}

int agent_main(const struct agent *agent, int argc, char **argv)
{
	struct gateway gateway = { 0 };
	const char *id = agent->id, *secret_file = NULL;
	struct option_spec options[OPTIONS_MAX] = {
		{ "gateway", "HOST:PORT",
		  "where dgram-agents listens (default: " DEFAULT_LISTEN ")",
		  .each = gateway_locate, .context = &gateway },
		{ "id", "ID", "identify as ID", .each = id_take, .context = &id },
		{ "secret-file", "FILE", "send the secret in FILE after the id",
		  .text = &secret_file },
	};
	struct option_spec *spare = options;
	struct usage usage = agent->usage;

	signal(SIGTERM, agent_on_signal);
	signal(SIGINT, agent_on_signal);
	io_reserve_standard();
	while (spare->name)
		spare++;
	for (const struct option_spec *own = usage.options; own && own->name; own++)
		*spare++ = *own;
	usage.options = options;
	usage.section = "agent";
	gateway_locate(&gateway, NULL, DEFAULT_LISTEN);

	struct arguments arguments = options_parse(&usage, argc, argv);

	log_never_block(prompt_write);
	if (option_file_read(&usage, &arguments, agent->section, agent->settings) < 0 ||
	    gateway_set_identification(&gateway, id, secret_file) < 0 ||
	    agent->start(arguments.operands) < 0)
		return EXIT_FAILURE;
	signal(SIGPIPE, SIG_IGN);
	agent_run(agent, &gateway);
}
