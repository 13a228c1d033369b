#include "dgramctl/messaging/kind.h"

#include <inttypes.h>

#include "util/program/log.h"

const char *kind_name(const struct dgram_message *message)
{
	switch (message->kind) {
	case DGRAM_EVENT:
		return "event";
	case DGRAM_RETAINED:
		return "retained";
	case DGRAM_CLEARED:
		return "cleared";
	case DGRAM_MISSED:
		return "missed";
	case DGRAM_CAUGHT_UP:
		return "caught-up";
	case DGRAM_RECONNECTED:
		return "restart";
	default:
		return kind_is_mark(message) ? "other" : "message";
	}
}

void kind_report(const struct dgram_message *message)
{
	if (message->kind == DGRAM_CLEARED)
		log_line("the value of topic %s was cleared", message->topic);
	else if (message->kind == DGRAM_RECONNECTED)
		log_line("the broker was restarted");
	else if (message->kind == DGRAM_MISSED && message->count == 0)
		log_line("events may have been missed here, across a restart of the broker");
	else if (message->kind == DGRAM_MISSED)
		log_line("missed %" PRIu64 " event%s here; 'dgramctl stats' counts losses by cause",
		         message->count, message->count == 1 ? "" : "s");
}
