#include "support/options.h"

#include <assert.h>
#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/log.h"
#include "support/parse.h"

#define HELP_COLUMN 24
#define FIRST_CODE 256 /* getopt_long() returns this plus an index, clear of any letter */

/* A program's own options, followed by those that all have. */
struct option_table {
	struct option_spec specs[OPTIONS_MAX + 1];
	struct option longs[OPTIONS_MAX + 1];
	int count;
	bool help, version;
};

void usage_error(const struct usage *usage, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_write(format, arguments);
	va_end(arguments);
	fprintf(stderr, "Try '%s%s%s --help'.\n", program_invocation_short_name,
	        usage->verb ? " " : "", usage->verb ? usage->verb : "");
	exit(EXIT_USAGE);
}

uint64_t usage_number(const struct usage *usage, const char *what, const char *text, uint64_t least,
                      uint64_t most)
{
	uint64_t number;

	if (parse_unsigned(text, least, most, &number) < 0)
		usage_error(usage, "%s must be a number from %" PRIu64 " to %" PRIu64 ", not '%s'",
		            what, least, most, text);
	return number;
}

struct dgram_address usage_address(const struct usage *usage, const char *what, const char *text)
{
	struct dgram_address address;

	if (parse_address(text, &address) < 0)
		usage_error(usage,
		            "%s must be a number from 1 to %d, a unique port, or SITE:PORT with a "
		            "site from 1 to %d, not '%s'",
		            what, DGRAM_PORT_MAX, PARSE_SITE_MAX, text);
	return address;
}

static void option_hand_over(const struct usage *usage, const struct option_spec *spec,
                             const char *text)
{
	const char *complaint = spec->each(spec->context, spec->name, text);

	if (complaint)
		usage_error(usage, "--%s %s", spec->name, complaint);
}

static void option_store(const struct usage *usage, const struct option_spec *spec,
                         const char *text)
{
	char what[64];

	snprintf(what, sizeof(what), "--%s", spec->name);
	if (spec->flag)
		*spec->flag = true;
	else if (text[0] == '\0')
		usage_error(usage, "%s needs a value: %s %s", what, what, spec->value);
	else if (spec->text)
		*spec->text = text;
	else if (spec->each)
		option_hand_over(usage, spec, text);
	else if (spec->address)
		*spec->address = usage_address(usage, what, text);
	else if (spec->number)
		*spec->number = usage_number(usage, what, text, spec->least, spec->most);
	else if (parse_seconds(text, spec->milliseconds) < 0)
		usage_error(usage, "%s must be seconds from 0 to %d, such as 2 or 0.5, not '%s'",
		            what, PARSE_SECONDS_MAX, text);
}

static void option_table_add(struct option_table *table, const struct option_spec *specs)
{
	for (; specs && specs->name; specs++, table->count++) {
		assert(table->count < OPTIONS_MAX);
		table->specs[table->count] = *specs;
		table->longs[table->count] = (struct option){
			.name = specs->name,
			.has_arg = specs->flag ? no_argument : required_argument,
			.val = FIRST_CODE + table->count,
		};
	}
}

/* Takes the option at argv[optind], with its value. */
static void option_take(const struct usage *usage, struct option_table *table, int argc,
                        char **argv)
{
	const char *word = argv[optind];
	int code =
		strcmp(word, "-h") == 0 ? 'h' : getopt_long(argc, argv, "+:", table->longs, NULL);

	if (code == 'h')
		table->help = true;
	else if (code >= FIRST_CODE)
		option_store(usage, &table->specs[code - FIRST_CODE], optarg);
	else if (code == ':')
		option_store(usage, &table->specs[optopt - FIRST_CODE], "");
	else if (optopt >= FIRST_CODE)
		usage_error(usage, "--%s takes no value", table->specs[optopt - FIRST_CODE].name);
	else
		usage_error(usage, "unknown option '%s'%s", word,
		            usage->most > 0 ? "; if it is not meant as one, put -- before it" : "");
}

static void help_print(const struct usage *usage, const struct option_table *table)
{
	printf("Usage: %s", program_invocation_short_name);
	if (usage->verb)
		printf(" %s", usage->verb);
	printf(" [OPTION...]");
	if (usage->operands)
		printf(" %s", usage->operands);
	printf("\n%s\n\nOptions:\n", usage->summary);
	for (const struct option_spec *spec = table->specs; spec->name; spec++) {
		int width = printf("  --%s %s", spec->name, spec->flag ? "" : spec->value);

		printf("%*s%s\n", LARGER(HELP_COLUMN - width, 1), "", spec->help);
	}
	if (usage->more_help)
		usage->more_help();
}

static noreturn void exit_after_printing(void)
{
	if (fflush(stdout) == 0)
		exit(EXIT_SUCCESS);
	log_line("cannot write to standard output: %s", strerror(errno));
	exit(EXIT_FAILURE);
}

static bool word_is_option(const char *word)
{
	return word[0] == '-' && word[1] != '\0' && !isdigit((unsigned char)word[1]);
}

struct arguments options_parse(const struct usage *usage, int argc, char **argv)
{
	struct arguments arguments = { .operands = argv + (argc > 0) };
	struct option_table table = { 0 };
	const struct option_spec common[] = {
		{ "socket", "PATH",
		  "the bus (default: $DGRAM_SOCKET, else " DGRAM_DEFAULT_SOCKET ")",
		  .text = &arguments.socket },
		{ "help", NULL, "show this text", .flag = &table.help },
		{ "version", NULL, "show the version", .flag = &table.version },
		{ 0 },
	};
	bool options_ended = false;

	option_table_add(&table, usage->options);
	option_table_add(&table, common);
	for (optind = 1; optind < argc && !table.help && !table.version;) {
		if (options_ended || !word_is_option(argv[optind])) {
			arguments.operands[arguments.count++] = argv[optind++];
			options_ended |= usage->options_first;
		} else if (strcmp(argv[optind], "--") == 0) {
			options_ended = true;
			optind++;
		} else {
			option_take(usage, &table, argc, argv);
		}
	}
	arguments.operands[arguments.count] = NULL;

	if (table.help)
		help_print(usage, &table);
	if (table.version)
		printf("%s %s\n", program_invocation_short_name, DGRAM_VERSION);
	if (table.help || table.version)
		exit_after_printing();
	if (arguments.count < usage->least)
		usage_error(usage, "too few arguments: expected %s", usage->operands);
	if (arguments.count > usage->most)
		usage_error(usage, "unexpected argument '%s'%s", arguments.operands[usage->most],
		            usage->most > 0 ? "; text with spaces needs quotes" : "");
	return arguments;
}
