#include "broker/sites/reply_permit.h"

#include <stdlib.h>

struct reply_permit {
	struct table_entry entry; /* by port */
	struct site *site;
	struct timer timer;
	uint64_t extended_at;
};

static void reply_permit_free(struct reply_permit *permit)
{
	struct site *site = permit->site;

	JOURNAL(site->bus, reply_path, site, permit->entry.key.words[0], 0, true);
	site->bus->epoch++;
	timer_clear(&site->bus->timers, &permit->timer);
	table_remove(&site->reply_permits, &permit->entry);
	free(permit);
}

static void reply_permit_on_timer(struct timer *timer)
{
	struct reply_permit *permit = container_of(timer, struct reply_permit, timer);
	struct bus *bus = permit->site->bus;
	uint64_t end = permit->extended_at + REPLY_PERMIT_SECONDS * SECOND;

	if (end > bus->now)
		timer_set(&bus->timers, timer, end);
	else
		reply_permit_free(permit);
}

void reply_permit_extend(struct site *site, uint64_t port)
{
	struct reply_permit *permit =
		table_find(&site->reply_permits, struct reply_permit, table_key(port));

	if (permit) {
		permit->extended_at = site->bus->now;
		return;
	}
	if (table_count(&site->reply_permits) == REPLY_PERMITS_MAX)
		reply_permit_free(table_first(&site->reply_permits, struct reply_permit));
	permit = calloc(1, sizeof(*permit));
	if (!permit || table_add(&site->reply_permits, &permit->entry, table_key(port)) < 0) {
		free(permit);
		return;
	}
	permit->site = site;
	permit->extended_at = site->bus->now;
	permit->timer.fire = reply_permit_on_timer;
	reply_permit_on_timer(&permit->timer);
	site->bus->epoch++;
	JOURNAL(site->bus, reply_path, site, port, 0, false);
}

void reply_permit_end(struct site *site, uint64_t port)
{
	struct reply_permit *permit =
		table_find(&site->reply_permits, struct reply_permit, table_key(port));

	if (permit)
		reply_permit_free(permit);
}

void reply_permits_visit(const struct site *site, reply_path_visitor *visit, void *context)
{
	table_for_each(permit, &site->reply_permits, struct reply_permit)
		visit(context, site, permit->entry.key.words[0], 0);
}

bool reply_permit_exists(const struct site *site, uint64_t port)
{
	return table_lookup(&site->reply_permits, table_key(port));
}

void reply_permits_free(struct site *site)
{
	table_for_each(permit, &site->reply_permits, struct reply_permit)
		reply_permit_free(permit);
}
