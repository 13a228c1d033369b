/*
 * TCP addresses as people write them: 127.0.0.1:7062, [::1]:7062 or localhost:7062.
 *
 * No name is looked up, so DNS cannot change what a configuration allows. An IPv4-mapped IPv6
 * address becomes the IPv4 address, so that each host has one form.
 */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>

#define ENDPOINT_TEXT_SIZE (INET6_ADDRSTRLEN + sizeof("[]:65535"))
#define ENDPOINT_FORMS "a numeric address and a port, such as 127.0.0.1:7062 or [::1]:7062"

union endpoint {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

/* Returns 0 or -EINVAL. The port may be 0. With `last`, it may also be a range: 8000-8009. */
int endpoint_parse(const char *text, union endpoint *endpoint, uint16_t *last);

/* Returns `text`. */
const char *endpoint_format(char text[ENDPOINT_TEXT_SIZE], const union endpoint *endpoint);

socklen_t endpoint_size(const union endpoint *endpoint);
uint16_t endpoint_port(const union endpoint *endpoint);
bool endpoint_same_host(const union endpoint *a, const union endpoint *b);

/* Whether the address is in 127.0.0.0/8 or is ::1. A wildcard address is not loopback. */
bool endpoint_is_loopback(const union endpoint *endpoint);

/* Returns a non-blocking socket, or -errno. A port of 0 is replaced by the port that was bound. */
int endpoint_listen(union endpoint *endpoint);
