/*
 * dgram-locks: connects the lock table to the bus, the clock and the state file.
 *
 * No reply reveals a change that is not in the file, so a failed write ends the service before its
 * next reply. Every connection that has a turn is watched, or `rewatch_at` is set to try again.
 */
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "services/locks/request.h"
#include "services/locks/store.h"
#include "services/runtime/service.h"
#include "util/program/config.h"
#include "util/program/log.h"

#define STATE_FILE "/locks"
#define SOCKET_SUFFIX ".locks"
#define WATCH_RETRY_MS 250

struct server {
	struct service service;
	const char *directory; /* NULL without --state-dir */
	uint64_t user_turns_max;
	const char *config;
	struct locks locks;
	struct store store;
	uint64_t connection; /* our own */
	uint64_t rewatch_at;
	struct log_limit failures, doubts;
};

static struct server *server_of(struct service *service)
{
	return container_of(service, struct server, service);
}

static void watch_failed(struct server *server, int error)
{
	server->rewatch_at = MIN(server->rewatch_at, deadline_after(WATCH_RETRY_MS));
	if (error != ENOTCONN)
		log_limited(&server->failures,
		            "cannot watch a connection, so its locks may pass on late: %s; see "
		            "'watches' in dgramd.conf(5)",
		            dgram_strerror(error));
}

/* Watching a connection again costs no round trip. A watch lasts until the connection ends. */
static bool owner_watch(struct server *server, uint64_t connection)
{
	if (!table_lookup(&server->locks.owners, table_key(connection)) ||
	    dgram_conn_watch_connection(server->service.conn, connection, 0) == 0)
		return true;
	watch_failed(server, errno);
	return false;
}

static void owners_watch(struct server *server)
{
	server->rewatch_at = NEVER;
	table_for_each(owner, &server->locks.owners, struct owner)
		if (!owner_watch(server, owner->entry.key.words[0]))
			return;
}

static int server_reserve(struct locks *locks, uint32_t slot)
{
	struct server *server = container_of(locks, struct server, locks);
	int result = store_reserve(&server->store, slot, locks->token);

	if (result < 0)
		log_limited(&server->failures, "cannot extend %s, so a lock is refused: %s",
		            server->store.path, strerror(-result));
	return result;
}

static void server_record(struct locks *locks, uint32_t slot, const struct turn_state *state)
{
	struct server *server = container_of(locks, struct server, locks);
	int result = server->service.failed
	                     ? 0
	                     : store_record(&server->store, slot, state, locks->token);

	if (result < 0)
		service_fail(&server->service, "cannot write %s: %s", server->store.path,
		             strerror(-result));
}

static bool server_send(struct locks *locks, const struct asker *asker,
                        const struct lock_datagram *reply)
{
	struct server *server = container_of(locks, struct server, locks);
	const struct dgram_message request = {
		.to = dgram_local(DGRAM_LOCKS_PORT),
		.from = asker->address,
		.sender.connection = asker->connection,
		.call = asker->call,
	};
	char data[DGRAM_LEN];

	if (server->service.failed)
		return false;

	/* Watch before granting, so the holder's end arrives before any request sent after it. */
	if (reply->operation == (LOCK_TAKE | LOCK_REPLY) && reply->status == LOCK_DONE)
		owner_watch(server, asker->connection);
	lock_datagram_encode(data, reply);
	return dgram_conn_reply(server->service.conn, &request, data, sizeof(data), 0) == 0;
}

/* Runs before each event, so that a lock never goes to a waiter whose time is up. */
static void server_expire(struct server *server)
{
	server->locks.now = clock_now();
	locks_expire(&server->locks);
}

static void server_on_datagram(struct service *service, const struct dgram_message *message)
{
	struct server *server = server_of(service);

	server_expire(server);
	request_handle(&server->locks, message);
	owner_watch(server, message->sender.connection);
}

static void server_on_reconnection(struct server *server, uint64_t connection)
{
	if (connection != server->connection)
		log_line("the broker has lost its roster, so each lock stays held until its holder "
		         "is known to have ended");
	server->connection = connection;
	locks_resume(&server->locks);
}

/* The broker will not say when the doubt is over, so the connection is watched again and again. */
static void server_on_doubt(struct server *server, uint64_t connection)
{
	if (locks_doubt(&server->locks, connection))
		log_limited(&server->doubts,
		            "connection %" PRIu64
		            " has ended, but its process may be alive, so its locks "
		            "stay held; see 'dgramctl locks' and 'dgramctl lock --break'",
		            connection);
	server->rewatch_at = MIN(server->rewatch_at, deadline_after(WATCH_RETRY_MS));
}

static void server_on_notice(struct service *service, const struct dgram_message *message)
{
	struct server *server = server_of(service);

	server->locks.now = clock_now();
	if (message->kind == DGRAM_RECONNECTED)
		server_on_reconnection(server, message->sender.connection);
	server_expire(server);
	if (message->kind == DGRAM_ENDED && message->count != 0)
		server_on_doubt(server, message->sender.connection);
	else if (message->kind == DGRAM_ENDED)
		locks_end(&server->locks, message->sender.connection);
	else if (message->kind == DGRAM_NOT_RESTORED)
		watch_failed(server, message->error);
}

/* Without its file, the next service would grant every lock again. */
static void server_restore_file(struct server *server)
{
	int result = store_restore(&server->store);

	if (result == -ENOENT && server->directory && mkdir(server->directory, 0700) == 0)
		result = store_restore(&server->store);
	if (result != 0)
		log_limited(&server->failures, "%s was removed, and %s%s", server->store.path,
		            result > 0 ? "has been written again" : "cannot be written again: ",
		            result > 0 ? "" : strerror(-result));
}

static void server_tick(struct service *service)
{
	struct server *server = server_of(service);

	server_expire(server);
	server_restore_file(server);
	if (server->rewatch_at <= server->locks.now)
		owners_watch(server);
	service_tick_by(service, locks_next_deadline(&server->locks));
	service_tick_by(service, server->rewatch_at);
}

static int state_open(struct server *server, const char *start, const char *end)
{
	struct store *store = &server->store;

	if (snprintf(store->path, sizeof(store->path), "%s%s", start, end) >= PATH_MAX)
		return -ENAMETOOLONG;
	return store_open(store, &server->locks);
}

static int state_refuse(const struct server *server, int result)
{
	const char *cause = strerror(-result);

	if (result == -EBADMSG)
		cause = "it is damaged. It is untouched; stop all holders of locks, then move it "
			"away";
	else if (result == -EPROTONOSUPPORT)
		cause = "a newer dgram-locks wrote it. It is untouched; run that version";
	else if (result == -EBUSY)
		cause = "another dgram-locks is using it";
	else if (result == -EPERM)
		cause = "it belongs to another user; run as that user, or choose another "
			"--state-dir";
	log_line("cannot use %s: %s", server->store.path, cause);
	return result;
}

/* Without --state-dir, the socket's path is the only one that the next service also knows. */
static int state_open_beside_socket(struct server *server)
{
	int result = state_open(server, server->service.socket, SOCKET_SUFFIX);

	if ((result != -EACCES && result != -EROFS) || access(server->store.path, F_OK) == 0)
		return result < 0 ? state_refuse(server, result) : 0;
	log_line("cannot make %s: %s. Locks are in memory only, so a restart of this service can "
	         "leave two holders; give it --state-dir",
	         server->store.path, strerror(-result));
	return 0;
}

static int server_attach(struct service *service)
{
	struct server *server = server_of(service);
	struct dgram_stamp self = { 0 };
	int result = server->directory ? 0 : state_open_beside_socket(server);

	if (result < 0)
		return result;

	/* Grants are rarer than one a microsecond, so the date exceeds every earlier token. */
	uint64_t date = clock_read(CLOCK_REALTIME);

	server->locks.token = MAX(server->locks.token, date);
	dgram_conn_self(service->conn, &self);
	server->connection = self.connection;
	owners_watch(server);
	server->locks.now = clock_now();
	locks_resume(&server->locks);
	return 0;
}

static void server_stop(struct service *service)
{
	struct server *server = server_of(service);

	if (table_count(&server->locks.owners) > 0)
		server_restore_file(server);
	/* The file is not needed once there are no turns, and the date has passed the tokens. */
	if (!server->directory && !service->failed && table_count(&server->locks.owners) == 0 &&
	    server->locks.token < clock_read(CLOCK_REALTIME))
		store_remove(&server->store);
	store_close(&server->store);
	locks_destroy(&server->locks);
}

static int set_turns(struct config *config, void *limit, const char *value)
{
	return config_number(config, value, 1, LOCKS_TURNS_MAX, limit);
}

static const struct config_key quota_keys[] = { { "turns", set_turns }, { 0 } };
static const struct config_section sections[] = { { "quota", .keys = quota_keys }, { 0 } };

static int server_start(struct service *service)
{
	struct server *server = server_of(service);

	if (server->config && config_read(server->config, sections, &server->user_turns_max) < 0)
		return -EINVAL;
	signal(SIGXFSZ, SIG_IGN);
	locks_init(&server->locks);
	server->locks.own_uid = geteuid();
	server->locks.reserve = server_reserve;
	server->locks.record = server_record;
	server->locks.send = server_send;
	server->locks.accounts.refused = account_log_refusal;
	server->locks.user_turns_max = (uint32_t)server->user_turns_max;
	if (!server->directory)
		return 0;
	mkdir(server->directory, 0700);

	int result = state_open(server, server->directory, STATE_FILE);

	if (result < 0) {
		state_refuse(server, result);
		server_stop(service);
	}
	return result;
}

int main(int argc, char **argv)
{
	struct server server = {
		.user_turns_max = LOCKS_USER_TURNS_MAX,
		.store = STORE_CLOSED,
		.rewatch_at = NEVER,
	};
	const struct option_spec options[] = {
		{ "state-dir", "DIR", "where to keep the locks (default: beside the socket)",
		  .text = &server.directory },
		{ "config", "FILE", "read the limit for each user from FILE",
		  .text = &server.config },
		{ 0 },
	};

	server.service = (struct service){
		.summary = "Grant named locks at port " STRINGIFY(DGRAM_LOCKS_PORT) ".",
		.options = options,
		.port = DGRAM_LOCKS_PORT,
		.linger = true,
		.start = server_start,
		.attach = server_attach,
		.datagram = server_on_datagram,
		.notice = server_on_notice,
		.tick = server_tick,
		.stop = server_stop,
	};
	return service_main(&server.service, argc, argv);
}
