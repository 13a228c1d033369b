#include "services/name-task/translate.h"

static const uint8_t operations[EMAS_FUNCTION_END] = {
	[EMAS_LOOKUP] = NAMES_LOOKUP,
	[EMAS_ADDNAME] = NAMES_ADD,
	[EMAS_REMOVENAME] = NAMES_REMOVE,
	[EMAS_REMOVEALL] = NAMES_CLEAR,
};

static enum emas_code code_of_status(uint8_t status)
{
	switch (status) {
	case NAMES_DONE:
		return EMAS_DONE;
	case NAMES_NOT_FOUND:
		return EMAS_NOT_FOUND;
	case NAMES_BAD_NAME:
		return EMAS_BAD_NAME;
	case NAMES_NOT_OWNER:
	case NAMES_NOT_TASK:
	case NAMES_LOCAL_ONLY:
		return EMAS_NOT_OWNER;
	case NAMES_TAKEN:
		return EMAS_TAKEN;
	case NAMES_QUOTA:
	case NAMES_FULL:
	case NAMES_DISK_FULL:
	case NAMES_DISK_FAILED:
		return EMAS_FULL;
	default:
		return EMAS_BAD_FUNCTION;
	}
}

struct names_datagram translate_request(const struct emas_request *request,
                                        const struct dgram_message *message, uint64_t id)
{
	struct names_datagram datagram = {
		.operation = operations[request->function],
		.id = id,
		.entry = request->entry,
	};

	if (names_form(datagram.operation)->changes) {
		datagram.for_caller = true;
		datagram.entry.uid = message->sender.uid;
		datagram.entry.site = message->from.site;
		datagram.connection = message->sender.connection;
	}
	return datagram;
}

struct emas_answer translate_reply(const struct names_datagram *reply, uint32_t site)
{
	struct emas_answer answer = { .code = (uint16_t)code_of_status(reply->status) };

	if (answer.code != EMAS_DONE || reply->operation != NAMES_LOOKUP)
		return answer;
	/* Truncating the rest of the name would make it name something else. */
	if (strlen(reply->rest) > EMAS_REST_MAX)
		return (struct emas_answer){ .code = EMAS_BAD_NAME };
	answer.entry = reply->entry;
	memcpy(answer.entry.name, reply->rest, sizeof(answer.entry.name));
	if (answer.entry.site == 0)
		answer.entry.site = site;
	return answer;
}
