#include "services/link/server_address.h"

#include <stdio.h>
#include <string.h>

#define DEFAULT_PORT ":4222"

bool host_is_numeric(const char *host)
{
	return strchr(host, ':') || host[strspn(host, "0123456789.")] == '\0';
}

bool server_address_parse(struct server_address *address, const char *url,
                          const struct server_address *origin)
{
	const char *scheme_end = strstr(url, "://");
	const char *host = scheme_end ? scheme_end + strlen("://") : url;
	bool bracketed = host[0] == '[';
	size_t length = strcspn(host + bracketed, bracketed ? "]" : ":");
	bool has_port = strchr(host + bracketed + length, ':');

	if (length > HOST_MAX ||
	    snprintf(address->url, sizeof(address->url), "nats://%s%s", host,
	             has_port ? "" : DEFAULT_PORT) >= (int)sizeof(address->url))
		return false;
	memcpy(address->host, host + bracketed, length);
	address->host[length] = '\0';
	address->source[0] = '\0';
	if (origin)
		memcpy(address->source, origin->source[0] ? origin->source : origin->host,
		       sizeof(address->source));
	return true;
}
