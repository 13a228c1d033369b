#include "agents/tcpserver/allowlist.h"

static int permits_add(struct config *config, struct permits *permits, enum use use,
                       const char *value)
{
	if (permits->count == PERMITS_MAX)
		return config_error(config, "there can be at most %d addresses", PERMITS_MAX);

	struct permit *permit = &permits->list[permits->count++];

	permit->use = use;
	if (endpoint_parse(value, &permit->first, &permit->last_port) == 0)
		return 0;
	return config_error(
		config,
		"%s is a numeric address with a port or a range, such as 127.0.0.1:80 or "
		"[::1]:8000-8009, not \"%s\"",
		config_key(config)->name, value);
}

static int add_connect(struct config *config, void *permits, const char *value)
{
	return permits_add(config, permits, USE_CONNECT, value);
}

static int add_listen(struct config *config, void *permits, const char *value)
{
	return permits_add(config, permits, USE_LISTEN, value);
}

static const struct config_key keys[] = {
	{ "connect", add_connect, .repeats = true },
	{ "listen", add_listen, .repeats = true },
	{ 0 },
};

const struct config_section permits_section = { "allow", .keys = keys };

bool permits_allow(const struct permits *permits, enum use use, const union endpoint *address)
{
	uint16_t port = endpoint_port(address);

	for (const struct permit *permit = permits->list; permit < permits->list + permits->count;
	     permit++)
		if (permit->use == use && endpoint_same_host(&permit->first, address) &&
		    port >= endpoint_port(&permit->first) && port <= permit->last_port)
			return true;
	return false;
}
