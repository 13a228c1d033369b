#include "services/link/nats_options.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "services/link/nats_conn.h"

/* For an unreadable file, nats.c names neither the path nor the cause, or fails only later. */
static int files_check(char *const *values)
{
	static const enum setting_id files[] = {
		SETTING_CREDENTIALS, SETTING_SEED_FILE, SETTING_TLS_CA,
		SETTING_TLS_CERT,    SETTING_TLS_KEY,
	};

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		if (values[files[i]] && access(values[files[i]], R_OK) < 0) {
			log_line("cannot read %s: %s", values[files[i]], strerror(errno));
			return -errno;
		}
	}
	return 0;
}

/*
 * nats.c always loads OpenSSL's default authorities, and only the environment can say that there
 * are none. OpenSSL ignores the environment in a program that gained privileges as it started.
 */
static int default_authorities_distrust(void)
{
	errno = EPERM;
	if (!getauxval(AT_SECURE) && setenv("SSL_CERT_FILE", "/dev/null", true) == 0 &&
	    setenv("SSL_CERT_DIR", "/dev/null", true) == 0)
		return 0;
	log_line("cannot trust tls-ca alone: %s",
	         errno == EPERM ? "dgram-link must not be set-id or have file capabilities"
	                        : strerror(errno));
	return -errno;
}

int nats_options_prepare(const struct settings *settings, struct login *login)
{
	int result = files_check(settings->values);

	if (result == 0 && settings->values[SETTING_TLS_CA])
		result = default_authorities_distrust();
	return result < 0 ? result : login_read(login, settings);
}

static natsStatus login_set(natsOptions *options, char *const *values, const struct login *login)
{
	if (values[SETTING_USER])
		return natsOptions_SetUserInfo(options, login->user, login->secret);
	if (values[SETTING_TOKEN_FILE])
		return natsOptions_SetToken(options, login->secret);
	if (values[SETTING_CREDENTIALS])
		return natsOptions_SetUserCredentialsFromFiles(options, values[SETTING_CREDENTIALS],
		                                               NULL);
	if (values[SETTING_NKEY])
		return natsOptions_SetNKeyFromSeed(options, values[SETTING_NKEY],
		                                   values[SETTING_SEED_FILE]);
	return NATS_OK;
}

/*
 * The name that a server's certificate must have. A cluster tells of its servers by IP addresses,
 * which certificates seldom have. It also does so before TLS starts, so anyone on the path can add
 * a host of their own, for which a public authority would vouch.
 */
static const char *tls_name(char *const *values, const struct server_address *address)
{
	if (values[SETTING_TLS_NAME])
		return values[SETTING_TLS_NAME];
	if (address->source[0] == '\0')
		return address->host;
	if (!values[SETTING_TLS_CA] ||
	    (host_is_numeric(address->host) && !host_is_numeric(address->source)))
		return address->source;
	return address->host;
}

/*
 * The name is given even where it is the URL's host, since nats.c can be built to check none. A
 * server may ask for TLS that is not `wanted`, so a learnt server gets its name in any case.
 */
static natsStatus tls_set(natsOptions *options, const struct settings *settings,
                          const struct server_address *address)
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
	if (status == NATS_OK && (wanted || address->source[0]))
		status = natsOptions_SetExpectedHostname(options, tls_name(values, address));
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
	natsOptions_SetAllowReconnect(options, false); /* the supervisor does, with a deadline */
}

natsOptions *nats_options_new(const struct settings *settings, const struct login *login,
                              const struct server_address *address)
{
	natsOptions *options = NULL;
	natsStatus status = natsOptions_Create(&options);

	if (status == NATS_OK) {
		transport_set(options);
		status = natsOptions_SetURL(options, address->url);
	}
	if (status == NATS_OK)
		status = natsOptions_SetName(options, "dgram-link");
	if (status == NATS_OK)
		status = login_set(options, settings->values, login);
	if (status == NATS_OK)
		status = tls_set(options, settings, address);
	if (status == NATS_OK)
		return options;
	log_line("cannot use these settings for NATS: %s", nats_conn_error(status));
	natsOptions_Destroy(options);
	return NULL;
}
