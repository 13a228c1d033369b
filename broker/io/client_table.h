/*
 * Who is connected and who holds which port, kept up to date in the file PATH.roster.
 *
 * It lets the next broker, even after SIGKILL, keep each client's id and ports until it returns.
 * It also says from which id on it is complete, so that a connection which is missing from it is
 * not mistaken for one that has ended. It means nothing after a reboot, so it is never synced.
 * dgram-architecture(7) has the format.
 */
#pragma once

#include "broker/core/port.h"
#include "broker/io/listener.h"

#define CLIENT_TABLE_RETRY_SECONDS 1 /* after a write has failed */

struct server;

struct client_table {
	int fd;         /* -1 while there is no file */
	bool open;      /* between client_table_open() and client_table_close() */
	bool inherited; /* the last broker left a file */
	char path[SIDE_PATH_SIZE];
	uint32_t count;   /* of records, which are numbered from 1 */
	uint32_t *unused; /* the numbers of free records, with room for `count` of them */
	size_t unused_count, capacity;
	uint64_t complete_from; /* an id from here up that is not in the table has ended */
	struct timer retry;     /* set while the file is out of date */
};

/* Makes away clients of those in the last broker's table, and starts a new table. Logs trouble. */
void client_table_open(struct server *server);

/* Leaves the file up to date, or removes it if no later broker can need it. */
void client_table_close(struct client_table *table);

void client_table_add_peer(struct client_table *table, struct peer *peer);
void client_table_remove_peer(struct client_table *table, struct peer *peer);
void client_table_note_port(struct port *port);

/* Would this connection be in the table if it had not ended? */
static inline bool client_table_remembers(const struct client_table *table, uint64_t connection)
{
	return connection >= table->complete_from;
}

/* The connection is left out of the table, although its owner may be alive. */
void client_table_forget(struct client_table *table, uint64_t connection);
