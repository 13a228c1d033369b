#include "services/agent-gateway/handshake.h"

#include <inttypes.h>

#include "util/bytes.h"

/* Shows only the id's valid start: a mistaken client may have put its secret after that. */
static void handshake_name_unknown(struct handshake *handshake, const char *id, size_t size)
{
	size_t shown = 0;

	while (shown < MIN(size, DGRAM_AGENT_ID_MAX) && strchr(ID_CHARACTERS, id[shown]))
		shown++;
	snprintf(handshake->fault, sizeof(handshake->fault),
	         "unknown id \"%.*s%s\"; it needs an [agent] section in the configuration",
	         (int)shown, id, shown < size ? "..." : "");
}

static void handshake_identify(struct handshake *handshake, const struct settings *settings,
                               const char *packet, size_t size)
{
	size_t id_size = strnlen(packet, size), skipped = MIN(id_size + 1, size);
	const struct entry *entry = settings_find(settings, packet, id_size);

	if (!entry)
		handshake_name_unknown(handshake, packet, id_size);
	else if (entry->secret.size == 0 ||
	         secret_matches(&entry->secret, packet + skipped, size - skipped))
		handshake->entry = entry;
	else
		snprintf(handshake->fault, sizeof(handshake->fault), "%s secret for the id %s",
		         skipped < size ? "wrong" : "no", entry->id);
}

struct handshake handshake_parse(const struct settings *settings, const void *bytes, size_t size)
{
	struct reader reader = reader_over(bytes, size);
	struct handshake handshake = { 0 };

	if (size > 0 && memcmp(bytes, CLIENT_COOKIE, MIN(size, COOKIE_SIZE)) != 0)
		return (struct handshake){
			.fault = "wrong cookie; an agent starts with ef fe ff ee"
		};
	handshake.cookie = read_bytes(&reader, COOKIE_SIZE) != NULL;

	uint32_t length = __builtin_bswap32(read_u32(&reader));

	if (reader.failed)
		return handshake;
	if (length == 0 || length > IDENTIFICATION_MAX) {
		snprintf(handshake.fault, sizeof(handshake.fault),
		         "bad length %" PRIu32 "; an identification is 1 to %d bytes", length,
		         IDENTIFICATION_MAX);
		return handshake;
	}

	const char *packet = read_bytes(&reader, length);

	if (packet)
		handshake_identify(&handshake, settings, packet, length);
	handshake.size = size - reader.left;
	return handshake;
}
