/*
 * Who is connected and who holds which port, kept up to date in the file PATH.roster.
 *
 * It lets the next broker, even after SIGKILL, keep each client's id and ports until it returns.
 * It means nothing after a reboot, so it is never synced. dgram-architecture(7) has the format.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "broker/io/listener.h"

struct peer;
struct port;
struct server;

struct client_table {
	int fd; /* -1 if none is kept */
	char path[SIDE_PATH_SIZE];
	uint32_t count;   /* of records, which are numbered from 1 */
	uint32_t *unused; /* the numbers of free records, with room for `count` of them */
	size_t unused_count, capacity;
};

/* Makes away clients of those in the last broker's table, and starts a new table. Logs trouble. */
void client_table_open(struct server *server);

/* Brings back the clients in a table's bytes. Returns 0, or -EINVAL if it is not of our format. */
int client_table_restore(struct server *server, const void *bytes, size_t size);

/* Leaves the file as it stands, or removes it if it names nobody. */
void client_table_close(struct client_table *table);

void client_table_add_peer(struct client_table *table, struct peer *peer);
void client_table_remove_peer(struct client_table *table, struct peer *peer);
void client_table_note_port(struct port *port);
