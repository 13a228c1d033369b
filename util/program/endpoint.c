#include "util/program/endpoint.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "util/cleanup.h"
#include "util/program/parse.h"

static int host_parse(char *host, union endpoint *endpoint)
{
	size_t length = strlen(host);
	struct in6_addr v6;

	*endpoint = (union endpoint){ .v4.sin_family = AF_INET };
	if (host[0] != '[' || host[length - 1] != ']') {
		const char *numeric = strcasecmp(host, "localhost") == 0 ? "127.0.0.1" : host;

		return inet_pton(AF_INET, numeric, &endpoint->v4.sin_addr) == 1 ? 0 : -EINVAL;
	}
	host[length - 1] = '\0';
	if (inet_pton(AF_INET6, host + 1, &v6) != 1)
		return -EINVAL;
	if (IN6_IS_ADDR_V4MAPPED(&v6))
		endpoint->v4.sin_addr.s_addr = v6.s6_addr32[3];
	else
		endpoint->v6 = (struct sockaddr_in6){ .sin6_family = AF_INET6, .sin6_addr = v6 };
	return 0;
}

int endpoint_parse(const char *text, union endpoint *endpoint, uint16_t *last)
{
	const char *colon = strrchr(text, ':');
	char host[ENDPOINT_TEXT_SIZE];
	uint64_t from, to;

	if (!colon || (size_t)(colon - text) >= sizeof(host))
		return -EINVAL;
	snprintf(host, sizeof(host), "%.*s", (int)(colon - text), text);
	if (parse_unsigned(colon + 1, 0, UINT16_MAX, &from) == 0)
		to = from;
	else if (!last || parse_port_range(colon + 1, &from, &to) < 0)
		return -EINVAL;
	if (host_parse(host, endpoint) < 0)
		return -EINVAL;
	if (endpoint->any.sa_family == AF_INET)
		endpoint->v4.sin_port = htons((uint16_t)from);
	else
		endpoint->v6.sin6_port = htons((uint16_t)from);
	if (last)
		*last = (uint16_t)to;
	return 0;
}

const char *endpoint_format(char text[ENDPOINT_TEXT_SIZE], const union endpoint *endpoint)
{
	char host[INET6_ADDRSTRLEN];

	if (endpoint->any.sa_family == AF_INET)
		snprintf(text, ENDPOINT_TEXT_SIZE, "%s:%u",
		         inet_ntop(AF_INET, &endpoint->v4.sin_addr, host, sizeof(host)),
		         endpoint_port(endpoint));
	else
		snprintf(text, ENDPOINT_TEXT_SIZE, "[%s]:%u",
		         inet_ntop(AF_INET6, &endpoint->v6.sin6_addr, host, sizeof(host)),
		         endpoint_port(endpoint));
	return text;
}

socklen_t endpoint_size(const union endpoint *endpoint)
{
	return endpoint->any.sa_family == AF_INET ? sizeof(endpoint->v4) : sizeof(endpoint->v6);
}

uint16_t endpoint_port(const union endpoint *endpoint)
{
	return ntohs(endpoint->any.sa_family == AF_INET ? endpoint->v4.sin_port
	                                                : endpoint->v6.sin6_port);
}

bool endpoint_same_host(const union endpoint *a, const union endpoint *b)
{
	if (a->any.sa_family != b->any.sa_family)
		return false;
	return a->any.sa_family == AF_INET ? a->v4.sin_addr.s_addr == b->v4.sin_addr.s_addr
	                                   : IN6_ARE_ADDR_EQUAL(&a->v6.sin6_addr, &b->v6.sin6_addr);
}

bool endpoint_is_loopback(const union endpoint *endpoint)
{
	return endpoint->any.sa_family == AF_INET
	               ? ntohl(endpoint->v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET
	               : IN6_IS_ADDR_LOOPBACK(&endpoint->v6.sin6_addr);
}

int endpoint_listen(union endpoint *endpoint)
{
	const int on = 1, family = endpoint->any.sa_family;
	AUTO_CLOSE int fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	socklen_t size = endpoint_size(endpoint);

	if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) < 0 ||
	    (family == AF_INET6 &&
	     setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof(on)) < 0) ||
	    bind(fd, &endpoint->any, size) < 0 || listen(fd, SOMAXCONN) < 0 ||
	    getsockname(fd, &endpoint->any, &size) < 0)
		return -errno;
	return fd_take(&fd);
}
