#include "services/jobs/settings.h"

#include <grp.h>
#include <pwd.h>

#include "protocol/name.h"
#include "util/array.h"
#include "util/program/config.h"

#define LIMIT_MAX (UINT64_C(1) << 40)

struct reading {
	struct settings settings;
	struct limits *limits; /* of the present [quota] or [total] */
};

static struct queue_rule *reading_rule(void *context)
{
	struct settings *settings = &((struct reading *)context)->settings;

	return &settings->sections[settings->section_count - 1].rule;
}

static int begin_quota(struct config *config, void *context, const char *argument)
{
	struct reading *reading = context;

	(void)config, (void)argument;
	reading->limits = &reading->settings.user;
	return 0;
}

static int begin_total(struct config *config, void *context, const char *argument)
{
	struct reading *reading = context;

	(void)config, (void)argument;
	reading->limits = &reading->settings.total;
	return 0;
}

static int set_jobs(struct config *config, void *context, const char *value)
{
	return config_number(config, value, 0, LIMIT_MAX,
	                     &((struct reading *)context)->limits->jobs);
}

static int set_bytes(struct config *config, void *context, const char *value)
{
	return config_size(config, value, 0, LIMIT_MAX,
	                   &((struct reading *)context)->limits->bytes);
}

static int set_waits(struct config *config, void *context, const char *value)
{
	return config_number(config, value, 0, INT32_MAX,
	                     &((struct reading *)context)->limits->waits);
}

static int begin_queue(struct config *config, void *context, const char *pattern)
{
	struct settings *settings = &((struct reading *)context)->settings;
	const char *fault = pattern_fault(pattern);

	if (fault)
		return config_error(config, "\"%s\" is no queue or pattern: %s", pattern, fault);
	if (settings->section_count == QUEUE_SECTIONS_MAX)
		return config_error(config, "there are more than %d queue sections",
		                    QUEUE_SECTIONS_MAX);

	char *copy = strdup(pattern);

	if (!copy || array_reserve(&settings->sections, &settings->section_capacity,
	                           settings->section_count + 1) < 0) {
		free(copy);
		return config_error(config, "out of memory");
	}
	settings->sections[settings->section_count++] = (struct queue_section){ copy };
	return 0;
}

static int workers_add(struct config *config, struct access *workers, uid_t uid)
{
	for (size_t i = 0; i < workers->count; i++)
		if (!workers->entries[i].group && workers->entries[i].id == uid)
			return 0;
	if (workers->count >= QUEUE_WORKERS_MAX)
		return config_error(config, "workers has more than %d users", QUEUE_WORKERS_MAX);
	if (array_reserve(&workers->entries, &workers->capacity, workers->count + 1) < 0)
		return config_error(config, "out of memory");
	workers->entries[workers->count++] = (struct access_entry){ .id = uid };
	return 0;
}

/* A stamp has no supplementary groups, and each member must be told of changes by uid. */
static int workers_add_group(struct config *config, struct access *workers, gid_t gid)
{
	const struct group *group = getgrgid(gid);
	const struct passwd *user;
	int result = 0;

	for (char **name = group ? group->gr_mem : NULL; result == 0 && name && *name; name++)
		if ((user = getpwnam(*name)))
			result = workers_add(config, workers, user->pw_uid);
	for (setpwent(); result == 0 && (user = getpwent());)
		if (user->pw_gid == gid)
			result = workers_add(config, workers, user->pw_uid);
	endpwent();
	return result;
}

static int set_workers(struct config *config, void *context, const char *value)
{
	struct access **workers = &reading_rule(context)->workers, *named = NULL;
	int result = access_parse(&named, config, value);

	if (!*workers && !(*workers = calloc(1, sizeof(**workers)))) {
		access_free(named);
		return config_error(config, "out of memory");
	}
	(*workers)->everybody |= result == 0 && named->everybody;
	for (size_t i = 0; result == 0 && i < named->count; i++)
		result = (named->entries[i].group ? workers_add_group : workers_add)(
			config, *workers, named->entries[i].id);
	access_free(named);
	return result;
}

static int set_attempts(struct config *config, void *context, const char *value)
{
	return config_number(config, value, 1, DGRAM_JOB_ATTEMPTS_MAX,
	                     &reading_rule(context)->attempts);
}

static int set_retry_delay(struct config *config, void *context, const char *value)
{
	return config_seconds(config, value, &reading_rule(context)->retry_delay);
}

static int set_keep(struct config *config, void *context, const char *value)
{
	return config_seconds(config, value, &reading_rule(context)->keep);
}

static int set_keep_failed(struct config *config, void *context, const char *value)
{
	return config_seconds(config, value, &reading_rule(context)->keep_failed);
}

static const struct config_key limit_keys[] = {
	{ "jobs", set_jobs, false },
	{ "bytes", set_bytes, false },
	{ "waits", set_waits, false },
	{ 0 },
};

static const struct config_key queue_keys[] = {
	{ "workers", set_workers, true },          { "attempts", set_attempts, false },
	{ "retry-delay", set_retry_delay, false }, { "keep", set_keep, false },
	{ "keep-failed", set_keep_failed, false }, { 0 },
};

static const struct config_section sections[] = {
	{ "quota", NULL, begin_quota, limit_keys },
	{ "total", NULL, begin_total, limit_keys },
	{ "queue", "PATTERN", begin_queue, queue_keys },
	{ 0 },
};

int settings_read(struct settings *settings, const char *path)
{
	const struct limits user = { DEFAULT_USER_JOBS, DEFAULT_USER_BYTES, DEFAULT_USER_WAITS };
	struct reading reading = { { user,
		                     { TOTAL_FACTOR * user.jobs, TOTAL_FACTOR * user.bytes,
		                       TOTAL_FACTOR * user.waits } } };
	int result = path ? config_read(path, sections, &reading) : 0;

	settings_free(result < 0 ? &reading.settings : settings);
	if (result == 0)
		*settings = reading.settings;
	return result;
}

void settings_free(struct settings *settings)
{
	for (size_t i = 0; i < settings->section_count; i++) {
		free(settings->sections[i].pattern);
		access_free(settings->sections[i].rule.workers);
	}
	free(settings->sections);
	*settings = (struct settings){ 0 };
}

struct queue_rule settings_rule(const struct settings *settings, const char *queue)
{
	struct queue_rule rule = { NULL, DEFAULT_ATTEMPTS, DEFAULT_RETRY_DELAY_SECONDS * 1000,
		                   DEFAULT_KEEP_SECONDS * 1000,
		                   DEFAULT_KEEP_FAILED_SECONDS * 1000 };

	for (size_t i = 0; i < settings->section_count; i++) {
		const struct queue_rule *own = &settings->sections[i].rule;

		if (!pattern_matches(settings->sections[i].pattern, queue))
			continue;
		rule.workers = own->workers ? own->workers : rule.workers;
		rule.attempts = own->attempts ? own->attempts : rule.attempts;
		rule.retry_delay = own->retry_delay ? own->retry_delay : rule.retry_delay;
		rule.keep = own->keep ? own->keep : rule.keep;
		rule.keep_failed = own->keep_failed ? own->keep_failed : rule.keep_failed;
	}
	return rule;
}

bool settings_trust(const struct settings *settings, const char *queue,
                    const struct dgram_stamp *user)
{
	const struct access *workers = settings_rule(settings, queue).workers;

	return user->site == 0 &&
	       (user->uid == 0 ||
	        (workers && access_includes(workers, &(struct identity){ user->uid, user->gid })));
}
