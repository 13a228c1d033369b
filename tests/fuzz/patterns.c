/* The two matchers of patterns, and the rules of spelling, against a model that splits the text. */
#include "broker/topics/pattern_tree.h"
#include "protocol/event.h"
#include "tests/fuzz/fuzz.h"

#define PATTERNS 32
#define PARTS_MOST (DGRAM_TOPIC_PARTS_MAX + 2)
#define PART_SIZE 4

struct path {
	char parts[PARTS_MOST][PART_SIZE];
	size_t count;
	char text[PARTS_MOST * PART_SIZE];
};

struct entry {
	struct leaf leaf;
	struct path pattern;
	bool added;
	unsigned visits;
};

static bool model_matches(const struct path *pattern, const struct path *topic)
{
	for (size_t i = 0; i < pattern->count; i++) {
		const char *part = pattern->parts[i];

		if (strcmp(part, "#") == 0)
			return true;
		if (i == topic->count ||
		    (strcmp(part, "+") != 0 && strcmp(part, topic->parts[i]) != 0))
			return false;
	}
	return pattern->count == topic->count;
}

static bool model_allows(const struct path *path, bool wild)
{
	for (size_t i = 0; i < path->count; i++) {
		const char *part = path->parts[i];
		bool is_last = i + 1 == path->count;
		bool wildcard = strcmp(part, "+") == 0 || (is_last && strcmp(part, "#") == 0);

		if (!*part || (strpbrk(part, "+#") && !(wild && wildcard)))
			return false;
	}
	return path->count <= DGRAM_TOPIC_PARTS_MAX && strlen(path->text) <= DGRAM_PORT_NAME_MAX;
}

static const char *part_choose(struct reader *input, bool wild, bool is_last)
{
	static const char *const plain[] = { "a", "a", "a", "a", "b", "ab", "\xc3\xa9" };
	static const char *const odd[] = { "", "+", "#", "a+", "#a", "++" };
	unsigned how = read_u8(input);

	if (how >= 252)
		return CHOOSE(input, odd);
	if (wild && how % 3 == 0)
		return is_last && how % 2 ? "#" : "+";
	return plain[how % ARRAY_SIZE(plain)];
}

/* Most are short, and some are about as deep as a topic can be. Says whether it is well spelled. */
static bool path_choose(struct path *path, struct reader *input, bool wild)
{
	char *end = path->text;

	path->count =
		fuzz_rarely(input) ? PARTS_MOST - fuzz_below(input, 4) : 1 + fuzz_below(input, 4);
	for (size_t i = 0; i < path->count; i++) {
		const char *part = part_choose(input, wild, i + 1 == path->count);

		memcpy(path->parts[i], part, strlen(part) + 1);
		end = stpcpy(stpcpy(end, i > 0 ? "/" : ""), part);
	}
	assert_int_equal(!topic_fault(path->text), model_allows(path, false));
	assert_int_equal(!topic_pattern_fault(path->text), model_allows(path, true));
	return model_allows(path, wild);
}

/* Makes a topic that the pattern matches, since chance would hardly find a deep one. */
static void path_tame(struct path *path)
{
	for (size_t i = 0; i < path->count; i++)
		if (pattern_is_wild(path->parts[i]))
			path->parts[i][0] = 'a';
	for (char *wildcard; (wildcard = strpbrk(path->text, "+#"));)
		*wildcard = 'a';
}

static void entry_visit(struct leaf *leaf, void *context)
{
	(void)context;
	container_of(leaf, struct entry, leaf)->visits++;
}

static void topic_check(struct table *tree, struct entry *entries, const struct path *topic)
{
	pattern_tree_match(tree, topic->text, entry_visit, NULL);
	for (struct entry *entry = entries; entry < entries + PATTERNS; entry++) {
		bool matches = entry->added && model_matches(&entry->pattern, topic);

		assert_int_equal(entry->visits, matches);
		if (entry->added)
			assert_int_equal(pattern_matches(entry->pattern.text, topic->text),
			                 matches);
		entry->visits = 0;
	}
}

static void entry_toggle(struct table *tree, struct entry *entry, struct reader *input)
{
	if (entry->added)
		pattern_tree_remove(tree, &entry->leaf);
	entry->added = !entry->added && path_choose(&entry->pattern, input, true);
	if (entry->added)
		assert_int_equal(pattern_tree_add(tree, entry->pattern.text, &entry->leaf), 0);
}

void fuzz_one(struct reader *input)
{
	struct entry entries[PATTERNS] = { 0 };
	struct table tree = { 0 };

	while (fuzz_more(input)) {
		struct entry *entry = &CHOOSE(input, entries);
		struct path topic;

		entry_toggle(&tree, entry, input);
		if (path_choose(&topic, input, false))
			topic_check(&tree, entries, &topic);
		if (entry->added) {
			topic = entry->pattern;
			path_tame(&topic);
			topic_check(&tree, entries, &topic);
		}
	}
	for (size_t i = 0; i < PATTERNS; i++)
		if (entries[i].added)
			pattern_tree_remove(&tree, &entries[i].leaf);
	assert_int_equal(table_count(&tree), 0);
}
