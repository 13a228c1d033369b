#include "services/fs/process_loops.h"

#include <stdlib.h>

#include "util/process/linger_timer.h"

#define MEBIBYTE (1024 * 1024)

/* Descriptors beyond the quota: each loop's own, and those of the request being served. */
#define USER_LOOP_DESCRIPTORS 2
#define SPARE_DESCRIPTORS 128

struct user_loop {
	struct table_entry entry;
	struct user_loops *users;
	dgram_cap_loop *loop;
	struct event *event;
};

static void user_loop_free(struct user_loop *user)
{
	table_remove(&user->users->table, &user->entry);
	if (user->event)
		event_free(user->event);
	dgram_cap_loop_free(user->loop);
	free(user);
}

static void user_loop_run(evutil_socket_t fd, short what, void *context)
{
	struct user_loop *user = context;

	(void)fd;
	(void)what;
	linger_timer_start_turn();
	if (dgram_cap_loop_run(user->loop, 0) == 0)
		user_loop_free(user);
	linger_timer_stop();
}

static void user_loop_limit(const struct user_loop *user)
{
	const struct settings *settings = user->users->settings;

	dgram_cap_loop_set(user->loop, DGRAM_CAP_DESCRIPTORS, (int64_t)settings->descriptors);
	dgram_cap_loop_set(user->loop, DGRAM_CAP_MEMORY, (int64_t)settings->memory_mib * MEBIBYTE);
}

/* A new user is admitted only if all users could then use their whole quota at once. */
static bool user_loops_have_room(const struct user_loops *users)
{
	uint64_t count = table_count(&users->table) + 1;
	uint64_t needed =
		count * (users->settings->descriptors + USER_LOOP_DESCRIPTORS) + SPARE_DESCRIPTORS;

	return count <= users->settings->users && (count == 1 || needed <= users->descriptors);
}

static struct user_loop *user_loop_new(struct user_loops *users, uid_t uid)
{
	struct user_loop *user = calloc(1, sizeof(*user));

	if (!user || table_add(&users->table, &user->entry, table_key(uid)) < 0) {
		free(user);
		return NULL;
	}
	user->users = users;
	user->loop = dgram_cap_loop_new(0);
	if (user->loop)
		user->event = event_new(users->events, dgram_cap_loop_fd(user->loop),
		                        EV_READ | EV_PERSIST, user_loop_run, user);
	if (!user->event || event_add(user->event, NULL) < 0) {
		user_loop_free(user);
		return NULL;
	}
	user_loop_limit(user);
	return user;
}

int user_loops_connect(struct user_loops *users, uid_t uid, const char *directory, bool read_only)
{
	struct user_loop *user = table_find(&users->table, struct user_loop, table_key(uid));

	if (!user && !user_loops_have_room(users))
		return -EUSERS;
	if (!user)
		user = user_loop_new(users, uid);
	if (!user)
		return -EUSERS;

	dgram_cap *root =
		dgram_cap_directory(user->loop, directory, read_only ? DGRAM_CAP_READ_ONLY : 0);
	dgram_cap *fs_op = root ? dgram_cap_fs_op(root) : NULL;
	int socket = fs_op ? dgram_cap_offer(fs_op, NULL, 0) : -1;
	int error = errno == EMFILE || errno == ENOMEM ? EDQUOT : errno;

	dgram_cap_unref(fs_op);
	dgram_cap_unref(root);
	/* Run the loop once, which frees it if it holds nothing. */
	event_active(user->event, EV_READ, 0);
	return socket < 0 ? -error : socket;
}

void user_loops_limit(struct user_loops *users)
{
	table_for_each(user, &users->table, struct user_loop)
		user_loop_limit(user);
}

void user_loops_clear(struct user_loops *users)
{
	linger_timer_start_turn();
	table_for_each(user, &users->table, struct user_loop)
		user_loop_free(user);
	linger_timer_stop();
}
