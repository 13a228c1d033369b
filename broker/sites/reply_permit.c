#include "broker/sites/reply_permit.h"

#include <stdlib.h>

struct invitation {
	struct table_entry entry; /* by port */
	struct site *site;
	struct timer timer;
	uint64_t extended_at;
};

static void invitation_free(struct invitation *invitation)
{
	struct site *site = invitation->site;

	site->bus->epoch++;
	timer_clear(&site->bus->timers, &invitation->timer);
	table_remove(&site->invitations, &invitation->entry);
	free(invitation);
}

static void invitation_on_timer(struct timer *timer)
{
	struct invitation *invitation = container_of(timer, struct invitation, timer);
	struct bus *bus = invitation->site->bus;
	uint64_t end = invitation->extended_at + INVITATION_SECONDS * SECOND;

	if (end > bus->now)
		timer_set(&bus->timers, timer, end);
	else
		invitation_free(invitation);
}

void invitation_extend(struct site *site, uint64_t port)
{
	struct invitation *invitation =
		table_find(&site->invitations, struct invitation, table_key(port));

	if (invitation) {
		invitation->extended_at = site->bus->now;
		return;
	}
	if (table_count(&site->invitations) == INVITATIONS_MAX)
		invitation_free(table_first(&site->invitations, struct invitation));
	invitation = calloc(1, sizeof(*invitation));
	if (!invitation || table_add(&site->invitations, &invitation->entry, table_key(port)) < 0) {
		free(invitation);
		return;
	}
	invitation->site = site;
	invitation->extended_at = site->bus->now;
	invitation->timer.ring = invitation_on_timer;
	invitation_on_timer(&invitation->timer);
	site->bus->epoch++;
}

bool invitation_stands(const struct site *site, uint64_t port)
{
	return table_lookup(&site->invitations, table_key(port));
}

void invitations_free(struct site *site)
{
	table_for_each(invitation, &site->invitations, struct invitation)
		invitation_free(invitation);
}
