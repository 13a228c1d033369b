/*
 * What the broker knows: its ports, clients and counters. See dgram_conn_list_ports(3).
 *
 * A listing returns its length and stores an array for the caller to free(), or returns -1 and
 * sets errno. No flags are defined. Reserved fields are zero.
 */
#ifndef DGRAM_INSPECT_H
#define DGRAM_INSPECT_H

#include <dgram/conn.h>

#ifdef __cplusplus
extern "C" {
#endif

#define DGRAM_SEEN_START 88 /* see dgram_conn_watch_traffic() */

enum dgram_port_state {
	DGRAM_STATE_FREE,  /* no holder */
	DGRAM_STATE_HELD,  /* by `holder` */
	DGRAM_STATE_KEPT,  /* its holder has gone, and the queue is kept for `holder.uid` */
	DGRAM_STATE_REPLY, /* the reply port of a call */
	DGRAM_STATE_AWAY,  /* `holder` has not come back since the broker was restarted */
	DGRAM_STATE_GIVEN, /* `holder` has been given it, and has yet to bind it */
	DGRAM_STATE_REMOTE /* its datagrams go to another site */
};

struct dgram_port_info {
	uint64_t port;
	struct dgram_stamp holder;
	uint32_t state;
	uint32_t depth;    /* how many datagrams make it full */
	uint32_t queued;   /* accepted, and neither received nor lost */
	uint32_t blocked;  /* senders that asked for room and have none yet */
	uint64_t accepted; /* these three count from when the port last came into use */
	uint64_t received;
	uint64_t lost;
	uint32_t site;        /* not 0 for the queue that waits here for a port of that site */
	uint32_t operations;  /* of rendezvous, that its holder has open on it */
	uint64_t transfers;   /* that have ended well, in either direction */
	uint64_t transferred; /* bytes, in any transfer */
	uint32_t bytes;       /* of the queued messages that are longer than a datagram */
	uint32_t depth_bytes; /* how many of those make it full */
	uint64_t alias;       /* the named port that stands for this numbered one, or 0 */
	uint32_t reserved[4];
};

struct dgram_client_info {
	struct dgram_stamp stamp;
	uint32_t ports;
	uint32_t calls;
	uint32_t watches;
	uint32_t away; /* 1 if it has not come back since the broker was restarted */
	uint64_t age_ms;
	uint64_t sent;
	uint64_t received;
	uint64_t reserved[8];
};

struct dgram_site_info {
	uint32_t site;
	uint32_t here;      /* 1 for this machine */
	uint32_t reachable; /* 1 if it has been heard lately */
	uint32_t round_trip_us;
	uint64_t silent_ms; /* since it was last heard */
	uint64_t reserved[13];
};

struct dgram_counter {
	char name[48]; /* such as "received", or a total and its reason: "lost.expired" */
	uint64_t value;
	uint32_t gauge; /* 1 if the value can fall */
	uint32_t reserved[17];
};

/* What one process holds of one quota of dgramd.conf(5). */
struct dgram_quota_info {
	char quota[24];   /* such as "datagrams" */
	char program[20]; /* as the process named itself, or empty */
	uint32_t uid;
	uint32_t pid;
	uint32_t site;        /* not 0 if this is another site, and no process */
	uint32_t connections; /* 0 if the process has none left */
	uint32_t used;
	uint32_t user_used; /* by all processes of its user */
	uint32_t user_limit;
	uint32_t reserved[14];
};

/* The ports in use, by site and number. Other users' unique ports are for root's eyes only. */
ssize_t dgram_conn_list_ports(dgram_conn *conn, struct dgram_port_info **ports, unsigned flags);

/* The connections, oldest first. */
ssize_t dgram_conn_list_clients(dgram_conn *conn, struct dgram_client_info **clients,
                                unsigned flags);

/* This site, and every other that has been heard of, by number. */
ssize_t dgram_conn_list_sites(dgram_conn *conn, struct dgram_site_info **sites, unsigned flags);

/* By fullest quota, then by use. EPROTONOSUPPORT: the broker is older than 1.1. */
ssize_t dgram_conn_list_quotas(dgram_conn *conn, struct dgram_quota_info **quotas, unsigned flags);

/* Every counter at one instant. Later versions add more. */
ssize_t dgram_conn_list_counters(dgram_conn *conn, struct dgram_counter **counters, unsigned flags);

/* One port, in use or not. For an alias, `info->port` is the number. Returns 0. */
int dgram_conn_port_info(dgram_conn *conn, uint64_t port, struct dgram_port_info *info);

/*
 * Asks for a copy of each datagram to or from a port, or all with DGRAM_ANY, and returns 0. They
 * come from DGRAM_ANY. EACCES: you are neither root nor the broker's user. A copy has no `body`. If
 * either of its ports is named, it has the message's `size` and `code`, and in `data` the whole
 * message or, if that does not fit or `code` is not 0, up to DGRAM_SEEN_START bytes of it.
 */
int dgram_conn_watch_traffic(dgram_conn *conn, uint64_t port, unsigned flags);
int dgram_conn_unwatch_traffic(dgram_conn *conn, uint64_t port);

#ifdef __cplusplus
}
#endif

#endif
