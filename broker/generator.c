/*
 * dgram-generator: tells systemd the parts of the configuration that are systemd's to carry out.
 *
 * A port with a unit gets a path unit that watches its file (see demand.h), and the socket gets its
 * mode before anybody can connect. systemd runs this at boot and at each daemon-reload.
 */
#include <fcntl.h>
#include <grp.h>
#include <inttypes.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "broker/settings.h"
#include "protocol/address.h"
#include "util/cleanup.h"
#include "util/program/log.h"
#include "util/program/options.h"
#include "util/program/text.h"

#define PATH_UNIT "dgram-demand@%" PRIu64 ".path"
#define TITLE_SIZE (TEXT_ESCAPED_SIZE(DGRAM_PORT_NAME_MAX) + sizeof("''"))

struct generator {
	const char *config;
	const char *socket;
	const char *output;
};

/*
 * A generator must not look up names: the servers behind NSS may be waiting for systemd, which is
 * waiting for us. Who may bind or send is of no concern here, so these two stand in for libc's.
 */
struct passwd *getpwnam(const char *name)
{
	static struct passwd anybody;

	(void)name;
	return &anybody;
}

struct group *getgrnam(const char *name)
{
	static struct group any;

	(void)name;
	return &any;
}

static int generator_fail(const struct generator *generator, const char *name)
{
	int error = errno;

	log_line("cannot write %s in %s: %s", name, generator->output, strerror(error));
	return -error;
}

/* Makes the file `name`, and the folder that it is in. */
PRINTF_LIKE(3, 4)
static int generator_write(const struct generator *generator, const char *name, const char *format,
                           ...)
{
	AUTO_CLOSE int output = open(generator->output, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	AUTO_FREE char *folder = strndup(name, strcspn(name, "/"));
	va_list arguments;

	if (output < 0 || !folder ||
	    (strchr(name, '/') && mkdirat(output, folder, 0755) < 0 && errno != EEXIST))
		return generator_fail(generator, name);

	AUTO_CLOSE int fd = openat(output, name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);

	if (fd < 0 || dprintf(fd, "# Made by dgram-generator. See dgram-systemd(7).\n") < 0)
		return generator_fail(generator, name);
	va_start(arguments, format);

	int written = vdprintf(fd, format, arguments);

	va_end(arguments);
	return written < 0 ? generator_fail(generator, name) : 0;
}

/*
 * Writes a port's name as a unit file can hold it. systemd expands each %, refuses a file with a
 * noncharacter, and joins a line that ends in a backslash to the next, which the quotes prevent.
 */
static const char *title_format(char title[TITLE_SIZE], const char *name)
{
	char escaped[TEXT_ESCAPED_SIZE(DGRAM_PORT_NAME_MAX)];
	char *end = stpcpy(title, "'");

	text_escape(escaped, sizeof(escaped), name, strlen(name));
	for (const char *next = escaped; *next; next++) {
		if (*next == '%')
			*end++ = '%';
		*end++ = *next;
	}
	memcpy(end, "'", sizeof("'"));
	return title;
}

static int generator_add_demand(const struct generator *generator, const struct section *section)
{
	uint64_t port = section->first;
	char name[NAME_MAX], title[TITLE_SIZE];

	snprintf(name, sizeof(name), PATH_UNIT, port);

	int result =
		generator_write(generator, name,
	                        "[Unit]\n"
	                        "Description=Demand at dgram port %s\n"
	                        "Documentation=man:dgram-systemd(7)\n"
	                        "SourcePath=%s\n"
	                        "PartOf=dgramd.service\n"
	                        "StartLimitIntervalSec=0\n"
	                        "OnFailure=dgram-demand@%%i.timer\n"
	                        "Conflicts=dgram-demand@%%i.timer\n"
	                        "\n"
	                        "[Path]\n"
	                        "PathExists=%s.demand/%%i\n"
	                        "Unit=%s\n",
	                        section->pattern ? title_format(title, section->pattern) : "%i",
	                        generator->config, generator->socket, section->rule.unit);

	if (result < 0)
		return result;
	snprintf(name, sizeof(name), "dgramd.service.d/demand-%" PRIu64 ".conf", port);
	return generator_write(generator, name, "[Unit]\nWants=" PATH_UNIT "\n", port);
}

static int generator_run(const struct generator *generator, const struct policy *policy)
{
	int result = 0;

	if (policy->socket_mode != DEFAULT_SOCKET_MODE)
		result = generator_write(generator, "dgramd.socket.d/mode.conf",
		                         "[Socket]\nSocketMode=%04o\n", policy->socket_mode);

	/* Of two sections for one port the later is written last, and so wins as in the broker. */
	for (size_t i = 0; i < policy->section_count && result == 0; i++) {
		const struct section *section = &policy->sections[i];

		if (!section->rule.unit)
			continue;

		uint64_t port = policy_resolve(policy, section->first);

		if (port == section->first)
			result = generator_add_demand(generator, section);
		else
			log_line("%s will not be started: \"%s\" is the name of port %" PRIu64
			         ", so its unit belongs in [port %" PRIu64 "]",
			         section->rule.unit, section->pattern, port, port);
	}
	return result;
}

static void path_check(const struct usage *usage, const char *path)
{
	if (path[0] != '/' || strpbrk(path, "%\\\r\n"))
		usage_error(usage,
		            "a unit needs an absolute path without %%, \\ or a line break: %s",
		            path);
}

int main(int argc, char **argv)
{
	struct generator generator = { .config = SYSTEM_CONFIG };
	const struct option_spec options[] = {
		{ "config", "FILE", "read FILE, if it exists", .text = &generator.config },
		{ 0 },
	};
	const struct usage usage = {
		.operands = "DIR [EARLY-DIR LATE-DIR]",
		.summary =
			"Write to DIR the systemd units that the broker's configuration asks for.",
		.options = options,
		.least = 1,
		.most = 3,
	};
	struct arguments arguments = options_parse(&usage, argc, argv);

	generator.output = arguments.operands[0];
	generator.socket = wire_socket_path(arguments.socket);
	path_check(&usage, generator.config);
	path_check(&usage, generator.socket);
	if (access(generator.config, F_OK) < 0 && errno == ENOENT)
		return EXIT_SUCCESS;

	struct policy *policy = settings_read(NULL, generator.config);
	int result = policy ? generator_run(&generator, policy) : -EINVAL;

	policy_free(policy);
	return result < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
