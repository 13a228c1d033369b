/*
 * What the link is told. One table describes both the options and the keys of the file.
 *
 * Lists from the two add up, and otherwise the command line wins. No secret is ever a setting.
 */
#pragma once

#include "util/program/log.h"
#include "util/program/options.h"

#define DEFAULT_PREFIX "dgram"
#define SERVERS_MAX 16
#define EXPORTS_MAX 1024
#define MAPS_MAX 1024

enum word {
	WORD_PREFIX,
	WORD_USER,
	WORD_PASSWORD_FILE,
	WORD_TOKEN_FILE,
	WORD_CREDENTIALS,
	WORD_NKEY,
	WORD_SEED_FILE,
	WORD_TLS_CA,
	WORD_TLS_CERT,
	WORD_TLS_KEY,
	WORD_TLS_NAME,
	WORD_COUNT,
};

/* Zero it to begin with. */
struct settings {
	char *words[WORD_COUNT]; /* NULL if not given */
	size_t server_count, export_count, map_count;
	char *servers[SERVERS_MAX];
	struct export_range {
		uint64_t first, last;
	} exports[EXPORTS_MAX];
	struct port_map {
		uint64_t port;
		struct dgram_address remote;
	} maps[MAPS_MAX];

	const char *config;
	bool in_file;
	char complaint[LOG_TEXT_MAX];
};

/* Fills in options that store into the settings, and returns how many. */
size_t settings_describe(struct settings *settings, struct option_spec options[OPTIONS_MAX]);

/* After the options: reads the file and checks the whole. Returns 0, or -errno after logging. */
int settings_complete(struct settings *settings);

const char *settings_prefix(const struct settings *settings);
void settings_free(struct settings *settings);
