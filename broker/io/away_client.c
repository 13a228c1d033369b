#include "broker/io/away_client.h"

#include "broker/io/process_watch.h"

struct away_client {
	struct list node;
	struct peer *peer;
	struct process_watch process;
	bool same_pids;
};

static enum lifeline_state away_client_lifeline(const struct away_client *away)
{
	return lifeline_probe(away->process.server, away->peer->stamp.connection);
}

bool away_client_gone(const struct away_client *away)
{
	const struct peer *peer = away->peer;
	enum lifeline_state lifeline = away_client_lifeline(away);

	if (lifeline != LIFELINE_NONE)
		return lifeline == LIFELINE_DROPPED;
	if (peer->stamp.pid == 0 &&
	    peer->bus->now >= peer->connected_at + AWAY_CLIENT_UNSEEN_SECONDS * SECOND)
		return true;
	return process_watch_ended(&away->process);
}

bool away_client_may_be(const struct away_client *away, uint32_t pid)
{
	return !away->same_pids || away->peer->stamp.pid == pid;
}

void away_client_free(struct away_client *away)
{
	process_watch_stop(&away->process);
	list_remove(&away->node);
	free(away);
}

void away_client_end(struct away_client *away)
{
	struct server *server = away->process.server;
	struct peer *peer = away->peer;

	if (peer->stamp.pid == 0 && away_client_lifeline(away) == LIFELINE_NONE) {
		peer->in_doubt = true;
		client_table_forget(&server->client_table, peer->stamp.connection);
	}
	server_disconnect(server, peer);
	away_client_free(away);
}

static void away_client_on_timer(struct timer *timer)
{
	struct away_client *away = container_of(timer, struct away_client, process.timer);

	if (away_client_gone(away))
		away_client_end(away);
	else
		process_watch_poll(&away->process,
		                   away->peer->stamp.pid == 0 ||
		                           away_client_lifeline(away) == LIFELINE_HELD);
}

void away_client_add(struct server *server, const struct dgram_stamp *stamp, uint64_t since,
                     bool same_pids)
{
	struct away_client *away = calloc(1, sizeof(*away));
	int result = away ? peer_new_away(&away->peer, &server->bus, stamp) : -ENOMEM;

	if (result == -ENOMEM) {
		client_table_forget(&server->client_table, stamp->connection);
		log_limited(&server->trouble_log,
		            "out of memory, so the ports of pid %u are not kept for that client",
		            stamp->pid);
	}
	if (result < 0) {
		free(away);
		return;
	}
	away->peer->owner = away;
	away->same_pids = same_pids;
	if (!same_pids)
		away->peer->stamp.pid = 0;
	list_append(&server->away_clients, &away->node);
	client_table_add_peer(&server->client_table, away->peer);

	/* After a container's restart, a pid that is gone frees the ports, though not the locks. */
	away->process.timer.fire = away_client_on_timer;
	process_watch_start(&away->process, server, stamp->pid, since);
	away_client_on_timer(&away->process.timer);
}

void away_clients_free(struct server *server)
{
	list_for_each(away, &server->away_clients, struct away_client, node) {
		server_disconnect(server, away->peer);
		away_client_free(away);
	}
}
