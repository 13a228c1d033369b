/* dgramctl ports. */
#include "dgramctl/inspect/ports.h"

#include <errno.h>

#include "dgramctl/common/listing.h"
#include "dgramctl/common/processes.h"
#include "dgramctl/verb.h"

static const char *const port_states[] = {
	[DGRAM_STATE_FREE] = "free",     [DGRAM_STATE_HELD] = "held", [DGRAM_STATE_KEPT] = "kept",
	[DGRAM_STATE_REPLY] = "reply",   [DGRAM_STATE_AWAY] = "away", [DGRAM_STATE_GIVEN] = "given",
	[DGRAM_STATE_REMOTE] = "remote",
};

static const struct column columns[] = {
	{ "PORT", "address", .right = true },
	{ "STATE", "state" },
	{ "QUEUED", "queued" },
	{ "DEPTH", "depth" },
	{ "BLOCKED", "blocked" },
	{ "RECEIVED", "received" },
	{ "LOST", "lost" },
	{ "USER", "user" },
	{ "PID", "pid" },
	{ "COMMAND", "command" },
	{ 0 },
};

bool port_is_in_use(const struct dgram_port_info *port)
{
	return port->state != DGRAM_STATE_REPLY &&
	       (port->state != DGRAM_STATE_FREE || port->accepted > 0 || port->blocked > 0);
}

struct dgram_address port_address(const struct dgram_port_info *port)
{
	return (struct dgram_address){ .port = port->port, .site = port->site };
}

json_t *port_row(const struct dgram_port_info *port)
{
	const struct dgram_stamp *holder = &port->holder;
	const char *state =
		port->state < ARRAY_SIZE(port_states) ? port_states[port->state] : "other";
	bool kept = port->state == DGRAM_STATE_KEPT, given = port->state == DGRAM_STATE_GIVEN;
	bool connected = !kept && holder->connection != 0;
	/* For the heir of a port transfer, the broker knows only what the giver said. */
	bool owned = kept || (connected && !given);
	bool running = given ? holder->pid != 0 : connected;
	char address[ADDRESS_SIZE];
	const struct field fields[] = {
		{ "port", listing_id(port->port) },
		{ "site", listing_number(port->site) },
		{ "address", json_string(address_format(address, port_address(port))) },
		{ "state", json_string(state) },
		{ "queued", listing_number(port->queued) },
		{ "depth", listing_number(port->depth) },
		{ "blocked", listing_number(port->blocked) },
		{ "accepted", listing_number(port->accepted) },
		{ "received", listing_number(port->received) },
		{ "lost", listing_number(port->lost) },
		{ "user", owned ? listing_user(holder->uid) : json_null() },
		{ "uid", owned ? listing_number(holder->uid) : json_null() },
		{ "connection", connected ? listing_number(holder->connection) : json_null() },
		{ "pid", running ? listing_number(holder->pid) : json_null() },
		{ "command", running ? listing_command((pid_t)holder->pid) : json_null() },
	};

	return listing_row(fields, ARRAY_SIZE(fields));
}

int verb_ports(int argc, char **argv)
{
	bool json = listing_parse("ports", "List the ports in use, with holders and queues.", argc,
	                          argv);
	AUTO_DISCONNECT dgram_conn *conn = verb_connect();
	AUTO_FREE struct dgram_port_info *ports = NULL;
	ssize_t count = dgram_conn_list_ports(conn, &ports, 0);

	process_names_init(conn);
	if (count < 0)
		return verb_fail(errno, "cannot list the ports");
	return listing_print(listing_rows(ports, count, port_row), columns, json);
}
