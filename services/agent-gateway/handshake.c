#include "services/agent-gateway/handshake.h"

#include <inttypes.h>

#include "util/bytes.h"

/* What a mistaken client put after a blank or a colon may be its secret, so that is not shown. */
static void greeting_name_unknown(struct greeting *greeting, const char *id, size_t size)
{
	size_t shown = 0;

	while (shown < MIN(size, DGRAM_AGENT_ID_MAX) && strchr(ID_CHARACTERS, id[shown]))
		shown++;
	snprintf(greeting->fault, sizeof(greeting->fault),
	         "unknown id \"%.*s%s\"; it needs an [agent] section in the configuration",
	         (int)shown, id, shown < size ? "..." : "");
}

static void greeting_identify(struct greeting *greeting, const struct settings *settings,
                              const char *packet, size_t size)
{
	size_t id_size = strnlen(packet, size), skipped = MIN(id_size + 1, size);
	const struct entry *entry = settings_find(settings, packet, id_size);

	if (!entry)
		greeting_name_unknown(greeting, packet, id_size);
	else if (entry->secret.size == 0 ||
	         secret_matches(&entry->secret, packet + skipped, size - skipped))
		greeting->entry = entry;
	else
		snprintf(greeting->fault, sizeof(greeting->fault), "%s secret for the id %s",
		         skipped < size ? "wrong" : "no", entry->id);
}

struct greeting greeting_judge(const struct settings *settings, const void *bytes, size_t size)
{
	struct reader reader = reader_over(bytes, size);
	struct greeting greeting = { 0 };

	if (size > 0 && memcmp(bytes, CLIENT_COOKIE, MIN(size, COOKIE_SIZE)) != 0)
		return (struct greeting){
			.fault = "wrong cookie; an agent starts with ef fe ff ee"
		};
	greeting.cookie = read_bytes(&reader, COOKIE_SIZE) != NULL;

	uint32_t length = __builtin_bswap32(read_u32(&reader));

	if (reader.failed)
		return greeting;
	if (length == 0 || length > IDENTIFICATION_MAX) {
		snprintf(greeting.fault, sizeof(greeting.fault),
		         "bad length %" PRIu32 "; an identification is 1 to %d bytes", length,
		         IDENTIFICATION_MAX);
		return greeting;
	}

	const char *packet = read_bytes(&reader, length);

	if (packet)
		greeting_identify(&greeting, settings, packet, length);
	greeting.size = size - reader.left;
	return greeting;
}
