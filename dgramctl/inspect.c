/* dgramctl ports, clients and stats. The JSON keys are an interface: add to them, never rename. */
#include "dgramctl/inspect.h"

#include <errno.h>

#include "dgramctl/listing.h"
#include "dgramctl/prometheus.h"
#include "dgramctl/verb.h"

static const char *const port_states[] = {
	[DGRAM_STATE_FREE] = "free",     [DGRAM_STATE_HELD] = "held", [DGRAM_STATE_KEPT] = "kept",
	[DGRAM_STATE_REPLY] = "reply",   [DGRAM_STATE_AWAY] = "away", [DGRAM_STATE_GIVEN] = "given",
	[DGRAM_STATE_REMOTE] = "remote",
};

static const struct column port_columns[] = {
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

static const struct column client_columns[] = {
	{ "CONNECTION", "connection" },
	{ "STATE", "state" },
	{ "AGE", "age_ms" },
	{ "PORTS", "ports" },
	{ "CALLS", "calls" },
	{ "WATCHES", "watches" },
	{ "SENT", "sent" },
	{ "RECEIVED", "received" },
	{ "USER", "user" },
	{ "PID", "pid" },
	{ "COMMAND", "command" },
	{ 0 },
};

static const struct column counter_columns[] = { { "COUNTER", "name" },
	                                         { "VALUE", "value" },
	                                         { 0 } };

bool port_is_notable(const struct dgram_port_info *port)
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
	/* Of an heir, the broker knows only what the giver said. */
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

static json_t *client_row(const struct dgram_client_info *client)
{
	const struct field fields[] = {
		{ "connection", listing_number(client->stamp.connection) },
		{ "state", json_string(client->away ? "away" : "present") },
		{ "age_ms", listing_number(client->age_ms) },
		{ "ports", listing_number(client->ports) },
		{ "calls", listing_number(client->calls) },
		{ "watches", listing_number(client->watches) },
		{ "sent", listing_number(client->sent) },
		{ "received", listing_number(client->received) },
		{ "user", listing_user(client->stamp.uid) },
		{ "uid", listing_number(client->stamp.uid) },
		{ "gid", listing_number(client->stamp.gid) },
		{ "pid", listing_number(client->stamp.pid) },
		{ "command", listing_command((pid_t)client->stamp.pid) },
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

	if (count < 0)
		return verb_fail(errno, "cannot list the ports");

	json_t *rows = json_array();

	for (ssize_t i = 0; i < count; i++)
		rows = listing_append(rows, port_row(&ports[i]));
	return json ? listing_print_json(rows) : listing_print_table(rows, port_columns);
}

int verb_clients(int argc, char **argv)
{
	bool json = listing_parse("clients", "List the connections to the broker, oldest first.",
	                          argc, argv);
	AUTO_DISCONNECT dgram_conn *conn = verb_connect();
	AUTO_FREE struct dgram_client_info *clients = NULL;
	ssize_t count = dgram_conn_list_clients(conn, &clients, 0);

	if (count < 0)
		return verb_fail(errno, "cannot list the clients");

	json_t *rows = json_array();

	for (ssize_t i = 0; i < count; i++)
		rows = listing_append(rows, client_row(&clients[i]));
	return json ? listing_print_json(rows) : listing_print_table(rows, client_columns);
}

static json_t *counters_by_name(const struct dgram_counter *counters, size_t count)
{
	json_t *object = json_object();

	for (size_t i = 0; i < count; i++) {
		if (json_object_set_new(object, counters[i].name,
		                        listing_number(counters[i].value)) < 0) {
			json_decref(object);
			return NULL;
		}
	}
	return object;
}

int verb_stats(int argc, char **argv)
{
	bool json = false;
	bool prometheus = false;
	const struct option_spec options[] = {
		option_json(&json),
		{ "prometheus", NULL, "print metrics for Prometheus, with those of each port",
		  .flag = &prometheus },
		{ 0 },
	};
	const struct usage usage = {
		.verb = "stats",
		.summary = "Show the broker's counters, all from one instant.",
		.options = options,
	};

	verb_parse(&usage, argc, argv);
	if (json && prometheus)
		usage_error(&usage, "choose one of --json and --prometheus");

	AUTO_DISCONNECT dgram_conn *conn = verb_connect();
	AUTO_FREE struct dgram_counter *counters = NULL;
	ssize_t count = dgram_conn_list_counters(conn, &counters, 0);

	if (count < 0)
		return verb_fail(errno, "cannot read the counters");
	if (prometheus)
		return prometheus_print(conn, counters, (size_t)count);
	if (json)
		return listing_print_json(counters_by_name(counters, (size_t)count));

	json_t *rows = json_array();

	for (ssize_t i = 0; i < count; i++)
		rows = listing_append(rows, json_pack("{s:s, s:o}", "name", counters[i].name,
		                                      "value", listing_number(counters[i].value)));
	return listing_print_table(rows, counter_columns);
}
