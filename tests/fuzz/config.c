/* The configuration reader, with the broker's tables: a file must read the same with CRLF. */
#include <stdio.h>

#include "broker/settings.h"
#include "protocol/event.h"
#include "tests/fuzz/fuzz.h"

#define FIRST_PHRASE 0x20 /* a lower byte says that the next one is to be taken as it is */

static const char *const phrases[] = {
	"\n[bus]\nsocket-mode = 660",
	"\n[port 7]",
	"\n[port 1-65535]",
	"\n[port 9]\nunit = a.service",
	"\n[PORT 100]\n  Depth=16",
	"\n[quota]\nports = 5",
	"\n[total]\ndatagrams = 1000000000",
	"\n[port 8]\nwait = 0.25",
	"\n[bus]\nmessage-size = 16M",
	"\n[port app/#]\ndepth-bytes = 1024",
	"\n[port +/b]",
	"\n[port app/b]\nunit = b.service",
	"\n[port caf\xc3\xa9",
	"/+",
	"/a-part-that-is-long-enough-for-two-to-pass-the-limit",
	"]",
	"\n[port 515]\nname = app/b",
	"\nname = printer",
	"\ndepth-bytes = 64",
	"\n[quota]\nbytes = 1G",
	"\n[topic app/#]\nslow = wait",
	"\n[topic +/b]\npublish = 1\nsubscribe = @2",
	"\n[Topic app/b]",
	"\n[topic a",
	"/a/b/c/d/e/f/g/h/i/j/k/l/m/n/o/p",
	"\nslow = DROP",
	"\nreplace = root, 7",
	"\n[total]\nsubscriptions = 9\nretained = 1M",
	"K",
	"\nbind = root, @root, 1000",
	"\nsend = *",
	"\nsend = @5",
	"\n# a comment",
	" ; another",
	"\n",
	"\xef\xbb\xbf",
	", 1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30",
	"0",
	" ",
};

static struct policy *policy_parse(struct reader input, bool crlf)
{
	AUTO_FREE char *text = NULL;
	size_t size = 0;
	FILE *file = open_memstream(&text, &size);

	while (fuzz_more(&input)) {
		uint8_t choice = read_u8(&input);
		const char *next = phrases[choice % ARRAY_SIZE(phrases)];
		size_t count = strlen(next);
		char raw;

		if (choice < FIRST_PHRASE) {
			raw = (char)read_u8(&input);
			next = &raw;
			count = 1;
		}
		for (; count > 0; count--, next++) {
			if (*next == '\n' && crlf)
				fputc('\r', file);
			fputc(*next, file);
		}
	}
	assert_ok(fclose(file));

	AUTO_BLOB struct blob exact = blob_copy(text, size);

	return settings_parse("fuzz.conf", (const char *)exact.bytes, exact.size);
}

static size_t access_size(const struct access *access)
{
	return access ? 1 + access->count : 0;
}

static void rules_compare(struct rule one, struct rule other)
{
	assert_in_range(one.depth, 1, DEPTH_MAX);
	assert_in_range(one.depth_bytes, BYTES_LEAST, BYTES_MAX);
	assert_int_equal(one.depth, other.depth);
	assert_int_equal(one.depth_bytes, other.depth_bytes);
	assert_int_equal(one.alias, other.alias);
	assert_int_equal(one.wait, other.wait);
	assert_int_equal(access_size(one.bind), access_size(other.bind));
	assert_int_equal(access_size(one.send), access_size(other.send));
	assert_int_equal(access_size(one.replace), access_size(other.replace));
	assert_int_equal(one.slow, other.slow);
}

/* The rule of a port or topic in the section. A pattern covers its own text, taken as a name. */
static struct rule section_rule(const struct policy *policy, size_t index)
{
	const struct section *section = &policy->sections[index];

	if (section->pattern) {
		uint64_t number =
			(section->of_topics ? topic_number : name_number)(section->pattern);

		assert_null((section->of_topics ? topic_pattern_fault
		                                : pattern_fault)(section->pattern));
		assert_true(pattern_matches(section->pattern, section->pattern));
		return policy_rule_named(policy, number, section->pattern);
	}

	struct rule rule = policy_rule(policy, section->last);

	if (rule.name) {
		assert_null(name_fault(rule.name));
		assert_int_equal(policy_resolve(policy, name_number(rule.name)), section->last);
	}
	return rule;
}

static void policies_compare(const struct policy *first, const struct policy *second)
{
	assert_int_equal(first->socket_mode, second->socket_mode);
	assert_in_range(first->message_max, BYTES_LEAST, DGRAM_MESSAGE_MAX);
	assert_int_equal(first->message_max, second->message_max);
	assert_memory_equal(first->user_limits, second->user_limits, sizeof(first->user_limits));
	assert_memory_equal(first->total_limits, second->total_limits, sizeof(first->total_limits));
	assert_int_equal(first->section_count, second->section_count);
	for (size_t i = 0; i < first->section_count; i++)
		rules_compare(section_rule(first, i), section_rule(second, i));
}

void fuzz_one(struct reader *input)
{
	struct policy *plain = policy_parse(*input, false), *crlf = policy_parse(*input, true);

	assert_int_equal(!plain, !crlf);
	if (plain && crlf)
		policies_compare(plain, crlf);
	policy_free(plain);
	policy_free(crlf);
}
