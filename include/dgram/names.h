/*
 * The table of the name service. See dgram_conn_name_add(3).
 *
 * Unless its comment says otherwise, a function returns 0, or -1 and errno. Each repeats its
 * request after 1 second and then every 2, and at once if the service or the broker is restarted,
 * until `timeout` runs out. A change takes effect once however often it is repeated.
 */
#ifndef DGRAM_NAMES_H
#define DGRAM_NAMES_H

#include <dgram/conn.h>

#ifdef __cplusplus
extern "C" {
#endif

#define DGRAM_NAMES_PORT 200
#define DGRAM_NAME_TASK_PORT 15
#define DGRAM_NAME_MAX 55           /* bytes in the name of an entry */
#define DGRAM_NAME_LOOKUP_MAX 61    /* bytes in a name that is looked up */
#define DGRAM_NAME_SIZE 64          /* room for either as a string */
#define DGRAM_NAME_PATIENCE_MS 7000 /* the timeout that allows three retries */

struct dgram_name {
	char name[DGRAM_NAME_SIZE];
	int32_t value;
	uint16_t port; /* this and the next two mean what their users agree on */
	uint16_t function;
	uint8_t flags;

	/* Set by the service. */
	uint8_t tied; /* 1 if it ends with a connection */
	uint16_t unused;
	uint32_t uid; /* the owner is this user of this site; site 0 is the service's machine */
	uint32_t site;
	uint32_t reserved[11]; /* zero; later versions put more here */
};

enum dgram_name_flag {
	DGRAM_NAME_REPLACE = 1 << 16, /* if the name is there, change it */
	DGRAM_NAME_TIED = 1 << 17     /* the name goes when this connection ends */
};

/* EEXIST: the name is taken. EPERM: it is not yours to replace. Flags: the two above. */
int dgram_conn_name_add(dgram_conn *conn, const char *name, int value, unsigned flags, int timeout);

/* The same, with the port, function and flags of `entry` too. */
int dgram_conn_name_add_entry(dgram_conn *conn, const struct dgram_name *entry, unsigned flags,
                              int timeout);

/* Finds exactly this name. ENOENT: it is not there. */
int dgram_conn_name_get(dgram_conn *conn, const char *name, struct dgram_name *entry,
                        unsigned flags, int timeout);

/*
 * Finds this name, or else the longest that ends just before a '.' or '/' in it. Returns the offset
 * in `name` of the rest, which follows that separator and is empty after an exact match.
 */
int dgram_conn_name_lookup(dgram_conn *conn, const char *name, struct dgram_name *entry,
                           unsigned flags, int timeout);

/* Gets the name as soon as it exists. */
int dgram_conn_name_wait(dgram_conn *conn, const char *name, struct dgram_name *entry,
                         unsigned flags, int timeout);

/* ENOENT: it is not there. EPERM: it is another user's. */
int dgram_conn_name_remove(dgram_conn *conn, const char *name, unsigned flags, int timeout);

/* Removes all of this user's names, and returns how many that was. */
ssize_t dgram_conn_name_clear(dgram_conn *conn, unsigned flags, int timeout);

/*
 * Stores an array of all entries in byte order, for the caller to free(), and returns its length.
 * The timeout applies to each request, which brings one entry or more.
 */
ssize_t dgram_conn_name_list(dgram_conn *conn, struct dgram_name **entries, unsigned flags,
                             int timeout);

#ifdef __cplusplus
}
#endif

#endif
