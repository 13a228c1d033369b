/* Where a NATS server is, and how the link came to know of it. */
#pragma once

#include <stdbool.h>

#define HOST_MAX 255 /* bytes */

struct server_address {
	char url[sizeof("nats://[]:65535") + HOST_MAX]; /* always nats://HOST:PORT */
	char host[HOST_MAX + 1];                        /* without brackets */
	char source[HOST_MAX + 1]; /* the configured host that led here; empty if this is one */
};

/*
 * Reads [SCHEME://]HOST[:PORT], and returns false if a part is too long. `origin` is the server
 * that told of this one, or NULL.
 */
bool server_address_parse(struct server_address *address, const char *url,
                          const struct server_address *origin);

/* Whether `host` is an IP address. */
bool host_is_numeric(const char *host);
