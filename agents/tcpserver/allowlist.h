/* The addresses that the configuration of tcpserver allows. A zeroed one allows none. */
#pragma once

#include <stddef.h>

#include "util/program/config.h"
#include "util/program/endpoint.h"

#define PERMITS_MAX 256

enum use {
	USE_CONNECT,
	USE_LISTEN,
};

struct permits {
	size_t count;
	struct permit {
		enum use use;
		union endpoint first;
		uint16_t last_port;
	} list[PERMITS_MAX];
};

/* [allow], whose context is a struct permits. */
extern const struct config_section permits_section;

bool permits_allow(const struct permits *permits, enum use use, const union endpoint *address);
