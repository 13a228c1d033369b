/* dgramctl: the bus from the command line. A new verb is a file, and a row in this table. */
#include <errno.h>
#include <stdio.h>

#include "dgramctl/verb.h"
#include "util/program/io.h"

static const struct verb verbs[] = {
	{ "session", verb_session, "run a command or a shell on a private bus" },
	{ "send", verb_send, "send text, or lines of standard input, to a port" },
	{ "receive", verb_receive, "print what arrives at a port" },
	{ "purge", verb_purge, "discard what waits at a port" },
	{ "call", verb_call, "send a request and print its answer" },
	{ "serve", verb_serve, "answer each request with the output of a command" },
	{ "transfer", verb_transfer, "send or receive a stream of any length" },
	{ "unique", verb_unique, "print a new port number that cannot be guessed" },
	{ "print", verb_print, "send text to the console service" },
	{ "lock", verb_lock, "run a command under a lock" },
	{ "name", verb_name, "add, get, list, wait for and remove names" },
	{ "fs", verb_fs, "list, read, write and remove the files of a grant" },
	{ "agent", verb_agent, "exchange packets with external agents" },
	{ "ports", verb_ports, "list the ports in use" },
	{ "clients", verb_clients, "list the connections" },
	{ "locks", verb_locks, "list the holders of locks, and the waiters" },
	{ "sites", verb_sites, "list the sites that can be reached" },
	{ "stats", verb_stats, "show the broker's counters" },
	{ "top", verb_top, "show rates, queues and blocked senders, live" },
	{ "monitor", verb_monitor, "show datagrams as they are sent" },
	{ 0 },
};

int main(int argc, char **argv)
{
	io_reserve_standard();

	int status = verbs_dispatch(NULL, "Use and inspect a dgram bus.", verbs, argc, argv);

	if (fflush(stdout) != 0 || ferror(stdout))
		return verb_fail_to_write(errno);
	return status;
}
