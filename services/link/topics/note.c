#include "services/link/topics/note.h"

#include <inttypes.h>
#include <stdio.h>

#include "util/program/parse.h"

static const struct kind {
	const char *word;
	enum {
		WITH_NOTHING,
		WITH_TOPIC,
		WITH_NUMBER
	} argument;
	unsigned flags;
} kinds[] = {
	[NOTE_EVENT] = { "event", WITH_NOTHING, 0 },
	[NOTE_RETAINED] = { "retained", WITH_NOTHING, DGRAM_RETAIN },
	[NOTE_TIED] = { "tied", WITH_NOTHING, DGRAM_RETAIN | DGRAM_TIED },
	[NOTE_CLEAR] = { "clear", WITH_TOPIC, DGRAM_CLEAR },
	[NOTE_LISTED] = { "listed", WITH_TOPIC, DGRAM_RETAIN },
	[NOTE_LISTED_TIED] = { "listed-tied", WITH_TOPIC, DGRAM_RETAIN | DGRAM_TIED },
	[NOTE_BEAT] = { "beat", WITH_NUMBER, 0 },
	[NOTE_ASK] = { "ask", WITH_NUMBER, 0 },
	[NOTE_START] = { "start", WITH_NUMBER, 0 },
	[NOTE_END] = { "end", WITH_NUMBER, 0 },
	[NOTE_UNKNOWN] = { "unknown", WITH_NOTHING, 0 },
};

unsigned note_flags(const struct note *note)
{
	return kinds[note->kind].flags;
}

void note_format(char text[NOTE_ROOM], const char *prefix, const struct note *note)
{
	const struct kind *kind = &kinds[note->kind];
	char argument[PORT_NAME_SIZE + 1] = "";

	if (kind->argument == WITH_TOPIC)
		snprintf(argument, sizeof(argument), " %s", note->topic);
	else if (kind->argument == WITH_NUMBER)
		snprintf(argument, sizeof(argument), " %" PRIu64, note->number);
	snprintf(text, NOTE_ROOM, "%s %" PRIu32 " %s%s", prefix, note->site, kind->word, argument);
}

static const char *word_take(char **rest)
{
	return *rest ? strsep(rest, " ") : "";
}

static bool note_parse_argument(struct note *note, const char *word)
{
	if (kinds[note->kind].argument == WITH_NUMBER)
		return parse_unsigned(word, 0, UINT64_MAX, &note->number) == 0;
	if (kinds[note->kind].argument == WITH_NOTHING)
		return true;
	snprintf(note->topic, sizeof(note->topic), "%s", word);
	return !topic_fault(word);
}

bool note_parse(const char *text, const char *prefix, struct note *note)
{
	char copy[NOTE_ROOM], *rest = copy;
	uint64_t site;

	if (snprintf(copy, sizeof(copy), "%s", text) >= NOTE_ROOM ||
	    strcmp(word_take(&rest), prefix) != 0 ||
	    parse_unsigned(word_take(&rest), 1, DGRAM_SITE_MAX, &site) < 0)
		return false;

	const char *word = word_take(&rest);

	*note = (struct note){ .site = (uint32_t)site };
	while (note->kind < NOTE_UNKNOWN && strcmp(kinds[note->kind].word, word) != 0)
		note->kind++;
	return note_parse_argument(note, word_take(&rest));
}
