#include "services/link/nats_options.h"

#include <dgram/link.h>
#include <fcntl.h>
#include <string.h>
#include <strings.h>

#include "util/cleanup.h"
#include "util/program/io.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct secret {
	char bytes[SECRET_MAX + sizeof(BYTE_ORDER_MARK "\r\n") + 1];
	const char *text;
};

const char *dial_error(natsStatus status)
{
	static _Thread_local char words[LOG_TEXT_MAX / 2];
	natsStatus latest;
	const char *text = nats_GetLastError(&latest);

	if (!text || latest != status)
		return natsStatus_GetText(status);

	/* It starts with a place in the source of nats.c. */
	const char *place_end = strstr(text, "): ");

	snprintf(words, sizeof(words), "%s", place_end ? place_end + strlen("): ") : text);
	return words[0] ? words : natsStatus_GetText(status);
}

static int file_complain(const char *path, int error)
{
	log_line("cannot read %s: %s", path, strerror(error));
	return -error;
}

/* nats.c would name neither the file nor the cause, or say nothing before it connects. */
static int files_check(char *const *words)
{
	static const enum word files[] = {
		WORD_CREDENTIALS, WORD_SEED_FILE, WORD_TLS_CA, WORD_TLS_CERT, WORD_TLS_KEY,
	};

	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		if (words[files[i]] && access(words[files[i]], R_OK) < 0)
			return file_complain(words[files[i]], errno);
	return 0;
}

/* nats.c puts the text into JSON as it is. */
static bool text_is_plain(const char *text, size_t size)
{
	for (size_t i = 0; i < size; i++)
		if ((unsigned char)text[i] < ' ' || text[i] == '"' || text[i] == '\\')
			return false;
	return true;
}

static int secret_read(struct secret *secret, const char *path)
{
	AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
	char *text = secret->bytes, *end = text, *limit = text + sizeof(secret->bytes) - 1;
	ssize_t got = fd < 0 ? -errno : 1;

	while (got > 0 && end < limit && (got = io_read(fd, end, (size_t)(limit - end))) > 0)
		end += got;
	if (got < 0)
		return file_complain(path, (int)-got);
	if (strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
		text += strlen(BYTE_ORDER_MARK);
	while (end > text && (end[-1] == '\n' || end[-1] == '\r'))
		*--end = '\0';
	secret->text = text;
	if (end > text && end - text <= SECRET_MAX && text_is_plain(text, (size_t)(end - text)))
		return 0;
	log_line("%s must hold just the secret: one line of 1 to %d bytes, with no double quote, "
	         "backslash or control character",
	         path, SECRET_MAX);
	return -EINVAL;
}

static void secret_wipe(struct secret *secret)
{
	explicit_bzero(secret, sizeof(*secret));
}

static natsStatus login_set(natsOptions *options, char *const *words, const char *secret)
{
	if (words[WORD_USER])
		return natsOptions_SetUserInfo(options, words[WORD_USER], secret);
	if (words[WORD_TOKEN_FILE])
		return natsOptions_SetToken(options, secret);
	if (words[WORD_CREDENTIALS])
		return natsOptions_SetUserCredentialsFromFiles(options, words[WORD_CREDENTIALS],
		                                               NULL);
	if (words[WORD_NKEY])
		return natsOptions_SetNKeyFromSeed(options, words[WORD_NKEY],
		                                   words[WORD_SEED_FILE]);
	return NATS_OK;
}

static natsStatus tls_set(natsOptions *options, const struct settings *settings)
{
	char *const *words = settings->words;
	bool wanted = words[WORD_TLS_CA] || words[WORD_TLS_CERT] || words[WORD_TLS_NAME];

	for (size_t i = 0; i < settings->server_count; i++)
		wanted |= strncasecmp(settings->servers[i], "tls://", strlen("tls://")) == 0;

	natsStatus status = wanted ? natsOptions_SetSecure(options, true) : NATS_OK;

	if (status == NATS_OK && words[WORD_TLS_CA])
		status = natsOptions_LoadCATrustedCertificates(options, words[WORD_TLS_CA]);
	if (status == NATS_OK && words[WORD_TLS_CERT])
		status = natsOptions_LoadCertificatesChain(options, words[WORD_TLS_CERT],
		                                           words[WORD_TLS_KEY]);
	if (status == NATS_OK && words[WORD_TLS_NAME])
		status = natsOptions_SetExpectedHostname(options, words[WORD_TLS_NAME]);
	return status;
}

/* These fail only for a value out of range. */
static void manners_set(natsOptions *options)
{
	natsOptions_SetSendAsap(options, true);
	natsOptions_SetNoEcho(options, true);
	natsOptions_SetTimeout(options, DIAL_WAIT_MS);
	natsOptions_SetWriteDeadline(options, DIAL_WAIT_MS);
	natsOptions_SetPingInterval(options, DIAL_WAIT_MS);
	natsOptions_SetMaxPingsOut(options, DIAL_PINGS_MISSED);
	natsOptions_SetMaxReconnect(options, -1);
	natsOptions_SetReconnectWait(options, DIAL_PAUSE_MS);
	natsOptions_SetReconnectJitter(options, DIAL_PAUSE_MS / 2, DIAL_PAUSE_MS);
	natsOptions_SetFailRequestsOnDisconnect(options, true);
	/* The brokers keep what is under way, so little is worth keeping here. */
	natsOptions_SetReconnectBufSize(options, DGRAM_PIECE_MAX);
}

static natsStatus options_fill(natsOptions *options, const struct settings *settings,
                               const char *secret)
{
	const char *servers[SERVERS_MAX];

	memcpy(servers, settings->servers, sizeof(servers));
	manners_set(options);

	natsStatus status = natsOptions_SetServers(options, servers, (int)settings->server_count);

	if (status == NATS_OK)
		status = natsOptions_SetName(options, "dgram-link");
	if (status == NATS_OK)
		status = login_set(options, settings->words, secret);
	return status == NATS_OK ? tls_set(options, settings) : status;
}

natsOptions *dial_options(const struct settings *settings)
{
	char *const *words = settings->words;
	const char *path = words[words[WORD_USER] ? WORD_PASSWORD_FILE : WORD_TOKEN_FILE];
	CLEANUP(secret_wipe) struct secret secret = { 0 };
	natsOptions *options = NULL;

	if (files_check(words) < 0 || (path && secret_read(&secret, path) < 0))
		return NULL;

	natsStatus status = natsOptions_Create(&options);

	if (status == NATS_OK)
		status = options_fill(options, settings, secret.text);
	if (status == NATS_OK)
		return options;
	log_line("cannot use these settings for NATS: %s", dial_error(status));
	natsOptions_Destroy(options);
	return NULL;
}
