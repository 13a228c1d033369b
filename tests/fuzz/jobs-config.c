/* The job service's configuration: it gives rules that are in range, or else changes nothing. */
#include <stdio.h>

#include "services/jobs/settings.h"
#include "tests/fuzz/fuzz.h"

static const char *const phrases[] = {
	"\n[quota]\njobs = 5",
	"\n[total]\nbytes = 1K",
	"\n[QUOTA]\n  waits=0",
	"\n[queue a]",
	"\n[queue #]\nattempts = 1000000",
	"\n[queue +/b]\nretry-delay = 0.001",
	"\n[queue a.b/#]\nkeep = 86400\nkeep-failed = 1",
	"\n[queue a]\nworkers = 1, 2, 1",
	"\n[queue b]\nworkers = *",
	"\n[queue +]\nworkers = root, @root\nworkers = @7",
	"\n[queue b]\nworkers =",
	"\n# a comment",
	"0",
};

static void config_store(struct reader *input, const char *path)
{
	FILE *file = fopen(path, "we");

	assert_non_null(file);
	for (unsigned count = fuzz_below(input, 16); count > 0; count--)
		fputs(CHOOSE(input, phrases), file);
	assert_ok(fclose(file));
	if (fuzz_below(input, 2))
		return;

	AUTO_BLOB struct blob text = blob_load("jobs.conf");

	fuzz_damage(input, &text);
	blob_store("jobs.conf", text);
}

static void rule_check(const struct settings *settings, const char *queue)
{
	struct queue_rule rule = settings_rule(settings, queue);

	assert_in_range(rule.attempts, 1, DGRAM_JOB_ATTEMPTS_MAX);
	assert_true(rule.retry_delay > 0 && rule.keep > 0 && rule.keep_failed > 0);
	assert_true(settings_trust(settings, queue, &(struct dgram_stamp){ .uid = 0 }));
	assert_false(settings_trust(settings, queue, &(struct dgram_stamp){ .site = 2 }));

	/* Each entry gets its own copy of an event. */
	for (size_t i = 0; rule.workers && i < rule.workers->count; i++) {
		assert_false(rule.workers->entries[i].group);
		for (size_t j = 0; j < i; j++)
			assert_int_not_equal(rule.workers->entries[i].id,
			                     rule.workers->entries[j].id);
	}
}

void fuzz_one(struct reader *input)
{
	struct settings settings = { 0 };
	char path[PATH_MAX], queue[DGRAM_JOB_QUEUE_MAX + 1];

	snprintf(path, sizeof(path), "%s/jobs.conf", fuzz_directory());
	assert_int_equal(settings_read(&settings, NULL), 0);
	while (fuzz_more(input)) {
		struct settings before = settings;

		config_store(input, path);
		if (settings_read(&settings, path) < 0)
			assert_memory_equal(&settings, &before, sizeof(before));
		fuzz_name(input, queue, sizeof(queue));
		rule_check(&settings, queue);
	}
	settings_free(&settings);
}
