/*
 * The verbs, in the order of --help. Each line gives a verb's name, its function and its summary.
 *
 * To add a verb, write its file in the folder of its subject, list the file in meson.build, and add
 * a line here. The line also declares the function, so a verb needs no header of its own.
 */
#pragma once

#define VERB_TABLE(VERB)                                                                \
	VERB("session", verb_session, "run a command or a shell on a private bus")      \
	VERB("send", verb_send, "send text, or standard input, to a port")              \
	VERB("receive", verb_receive, "print what arrives at ports")                    \
	VERB("purge", verb_purge, "discard what waits at a port")                       \
	VERB("call", verb_call, "send a request and print its answer")                  \
	VERB("serve", verb_serve, "answer each request with the output of a command")   \
	VERB("publish", verb_publish, "give text, or standard input, to subscribers")   \
	VERB("subscribe", verb_subscribe, "print what is published, or queue it")       \
	VERB("unsubscribe", verb_unsubscribe, "stop queueing what is published")        \
	VERB("transfer", verb_transfer, "send or receive a stream of any length")       \
	VERB("unique", verb_unique, "print a new port number that cannot be guessed")   \
	VERB("print", verb_print, "send text to the console service")                   \
	VERB("lock", verb_lock, "run a command under a lock")                           \
	VERB("job", verb_job, "submit, run and manage jobs that outlive their workers") \
	VERB("name", verb_name, "add, get, list, wait for and remove names")            \
	VERB("fs", verb_fs, "list, read, write and remove the files of a grant")        \
	VERB("agent", verb_agent, "exchange packets with external agents")              \
	VERB("ports", verb_ports, "list the ports in use")                              \
	VERB("topics", verb_topics, "list subscriptions and retained values")           \
	VERB("clients", verb_clients, "list the connections")                           \
	VERB("quotas", verb_quotas, "list which process holds how much")                \
	VERB("locks", verb_locks, "list the holders of locks, and the waiters")         \
	VERB("sites", verb_sites, "list the sites that can be reached")                 \
	VERB("stats", verb_stats, "show the broker's counters")                         \
	VERB("top", verb_top, "show rates, queues and blocked senders, live")           \
	VERB("monitor", verb_monitor, "show datagrams as they are sent")

#define VERB_DECLARATION(name, function, summary) int function(int argc, char **argv);
VERB_TABLE(VERB_DECLARATION)
