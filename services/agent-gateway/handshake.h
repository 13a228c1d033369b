/* Parses the start of a connection: the cookie and the identification packet. It does no I/O. */
#pragma once

#include "protocol/services/schemestation.h"
#include "services/agent-gateway/settings.h"

#define IDENTIFICATION_MAX (DGRAM_AGENT_ID_MAX + 1 + SECRET_MAX)
#define HANDSHAKE_MAX (COOKIE_SIZE + LENGTH_SIZE + IDENTIFICATION_MAX)

/* With neither `entry` nor `fault`, more bytes are needed. HANDSHAKE_MAX are always enough. */
struct handshake {
	bool cookie; /* the client's cookie has come */
	const struct entry *entry;
	size_t size;     /* with `entry`: how many bytes the handshake took */
	char fault[160]; /* never has any part of a secret */
};

/* `bytes` is all that the client has sent so far. */
struct handshake handshake_parse(const struct settings *settings, const void *bytes, size_t size);
