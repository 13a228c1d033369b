#include "services/fs/user_loops.h"

#include <stdlib.h>

#include "util/process/linger_timer.h"

#define MEBIBYTE (1024 * 1024)

/* Descriptors beyond the quota: a loop's own, and those of the one request in hand. */
#define GUEST_DESCRIPTORS 2
#define SPARE_DESCRIPTORS 128

struct guest {
	struct table_entry entry;
	struct guests *guests;
	dgram_cap_loop *loop;
	struct event *event;
};

static void guest_free(struct guest *guest)
{
	table_remove(&guest->guests->table, &guest->entry);
	if (guest->event)
		event_free(guest->event);
	dgram_cap_loop_free(guest->loop);
	free(guest);
}

static void guest_run(evutil_socket_t fd, short what, void *context)
{
	struct guest *guest = context;

	(void)fd;
	(void)what;
	linger_timer_start_turn();
	if (dgram_cap_loop_run(guest->loop, 0) == 0)
		guest_free(guest);
	linger_timer_stop();
}

static void guest_limit(const struct guest *guest)
{
	const struct settings *settings = guest->guests->settings;

	dgram_cap_loop_set(guest->loop, DGRAM_CAP_DESCRIPTORS, (int64_t)settings->descriptors);
	dgram_cap_loop_set(guest->loop, DGRAM_CAP_MEMORY, (int64_t)settings->memory_mib * MEBIBYTE);
}

/* A user is let in only if all could use their whole quota at once. */
static bool guests_have_room(const struct guests *guests)
{
	uint64_t count = table_count(&guests->table) + 1;
	uint64_t needed =
		count * (guests->settings->descriptors + GUEST_DESCRIPTORS) + SPARE_DESCRIPTORS;

	return count <= guests->settings->users && (count == 1 || needed <= guests->descriptors);
}

static struct guest *guest_new(struct guests *guests, uid_t uid)
{
	struct guest *guest = calloc(1, sizeof(*guest));

	if (!guest || table_add(&guests->table, &guest->entry, table_key(uid)) < 0) {
		free(guest);
		return NULL;
	}
	guest->guests = guests;
	guest->loop = dgram_cap_loop_new(0);
	if (guest->loop)
		guest->event = event_new(guests->events, dgram_cap_loop_fd(guest->loop),
		                         EV_READ | EV_PERSIST, guest_run, guest);
	if (!guest->event || event_add(guest->event, NULL) < 0) {
		guest_free(guest);
		return NULL;
	}
	guest_limit(guest);
	return guest;
}

int guests_admit(struct guests *guests, uid_t uid, const char *directory, bool read_only)
{
	struct guest *guest = table_find(&guests->table, struct guest, table_key(uid));

	if (!guest && !guests_have_room(guests))
		return -EUSERS;
	if (!guest)
		guest = guest_new(guests, uid);
	if (!guest)
		return -EUSERS;

	dgram_cap *root =
		dgram_cap_directory(guest->loop, directory, read_only ? DGRAM_CAP_READ_ONLY : 0);
	dgram_cap *fs_op = root ? dgram_cap_fs_op(root) : NULL;
	int socket = fs_op ? dgram_cap_offer(fs_op, NULL, 0) : -1;
	int error = errno == EMFILE || errno == ENOMEM ? EDQUOT : errno;

	dgram_cap_unref(fs_op);
	dgram_cap_unref(root);
	/* The run finds out whether the guest holds anything now. */
	event_active(guest->event, EV_READ, 0);
	return socket < 0 ? -error : socket;
}

void guests_limit(struct guests *guests)
{
	table_for_each(guest, &guests->table, struct guest)
		guest_limit(guest);
}

void guests_clear(struct guests *guests)
{
	linger_timer_start_turn();
	table_for_each(guest, &guests->table, struct guest)
		guest_free(guest);
	linger_timer_stop();
}
