#include "services/link/nats_options.h"

#include <dgram/link.h>
#include <fcntl.h>
#include <string.h>
#include <strings.h>

#include "services/link/nats_conn.h"
#include "util/cleanup.h"
#include "util/program/io.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct secret {
	char bytes[SECRET_MAX + sizeof(BYTE_ORDER_MARK "\r\n") + 1];
	const char *text;
};

static int file_complain(const char *path, int error)
{
	log_line("cannot read %s: %s", path, strerror(error));
	return -error;
}

/* For an unreadable file, nats.c names neither the path nor the cause, or fails only later. */
static int files_check(char *const *values)
{
	static const enum setting_id files[] = {
		SETTING_CREDENTIALS, SETTING_SEED_FILE, SETTING_TLS_CA,
		SETTING_TLS_CERT,    SETTING_TLS_KEY,
	};

	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		if (values[files[i]] && access(values[files[i]], R_OK) < 0)
			return file_complain(values[files[i]], errno);
	return 0;
}

/* nats.c puts a secret into JSON without escaping it. */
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

static natsStatus login_set(natsOptions *options, char *const *values, const char *secret)
{
	if (values[SETTING_USER])
		return natsOptions_SetUserInfo(options, values[SETTING_USER], secret);
	if (values[SETTING_TOKEN_FILE])
		return natsOptions_SetToken(options, secret);
	if (values[SETTING_CREDENTIALS])
		return natsOptions_SetUserCredentialsFromFiles(options, values[SETTING_CREDENTIALS],
		                                               NULL);
	if (values[SETTING_NKEY])
		return natsOptions_SetNKeyFromSeed(options, values[SETTING_NKEY],
		                                   values[SETTING_SEED_FILE]);
	return NATS_OK;
}

static natsStatus tls_set(natsOptions *options, const struct settings *settings)
{
	char *const *values = settings->values;
	bool wanted =
		values[SETTING_TLS_CA] || values[SETTING_TLS_CERT] || values[SETTING_TLS_NAME];

	for (size_t i = 0; i < settings->server_count; i++)
		wanted |= strncasecmp(settings->servers[i], "tls://", strlen("tls://")) == 0;

	natsStatus status = wanted ? natsOptions_SetSecure(options, true) : NATS_OK;

	if (status == NATS_OK && values[SETTING_TLS_CA])
		status = natsOptions_LoadCATrustedCertificates(options, values[SETTING_TLS_CA]);
	if (status == NATS_OK && values[SETTING_TLS_CERT])
		status = natsOptions_LoadCertificatesChain(options, values[SETTING_TLS_CERT],
		                                           values[SETTING_TLS_KEY]);
	if (status == NATS_OK && values[SETTING_TLS_NAME])
		status = natsOptions_SetExpectedHostname(options, values[SETTING_TLS_NAME]);
	return status;
}

/* These setters fail only for a value out of range. */
static void transport_set(natsOptions *options)
{
	natsOptions_SetSendAsap(options, true);
	natsOptions_SetNoEcho(options, true);
	natsOptions_SetTimeout(options, NATS_WAIT_MS);
	natsOptions_SetWriteDeadline(options, NATS_WAIT_MS);
	natsOptions_SetPingInterval(options, NATS_WAIT_MS);
	natsOptions_SetMaxPingsOut(options, NATS_PINGS_MISSED);
	natsOptions_SetMaxReconnect(options, -1);
	natsOptions_SetReconnectWait(options, NATS_RETRY_MS);
	natsOptions_SetReconnectJitter(options, NATS_RETRY_MS / 2, NATS_RETRY_MS);
	natsOptions_SetFailRequestsOnDisconnect(options, true);
	/* The brokers repeat every piece that is lost, so a small buffer is enough. */
	natsOptions_SetReconnectBufSize(options, DGRAM_PIECE_MAX);
}

static natsStatus options_fill(natsOptions *options, const struct settings *settings,
                               const char *secret)
{
	const char *servers[SERVERS_MAX];

	memcpy(servers, settings->servers, sizeof(servers));
	transport_set(options);

	natsStatus status = natsOptions_SetServers(options, servers, (int)settings->server_count);

	if (status == NATS_OK)
		status = natsOptions_SetName(options, "dgram-link");
	if (status == NATS_OK)
		status = login_set(options, settings->values, secret);
	return status == NATS_OK ? tls_set(options, settings) : status;
}

natsOptions *nats_options_new(const struct settings *settings)
{
	char *const *values = settings->values;
	const char *path =
		values[values[SETTING_USER] ? SETTING_PASSWORD_FILE : SETTING_TOKEN_FILE];
	CLEANUP(secret_wipe) struct secret secret = { 0 };
	natsOptions *options = NULL;

	if (files_check(values) < 0 || (path && secret_read(&secret, path) < 0))
		return NULL;

	natsStatus status = natsOptions_Create(&options);

	if (status == NATS_OK)
		status = options_fill(options, settings, secret.text);
	if (status == NATS_OK)
		return options;
	log_line("cannot use these settings for NATS: %s", nats_conn_error(status));
	natsOptions_Destroy(options);
	return NULL;
}
