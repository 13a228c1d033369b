/*
 * What the users of a service, and each of their processes, hold of the service's quotas.
 *
 * An object that a client causes is charged to an account, and keeps a reference to it, so an
 * account can outlive its process. util/allowance.h has the rule that leaves each process an
 * allowance. Nothing here does I/O, but for account_log_refusal().
 */
#pragma once

#include <dgram/conn.h>

#include "util/allowance.h"
#include "util/cleanup.h"
#include "util/list.h"
#include "util/program/log.h"
#include "util/table.h"

#define ACCOUNT_QUOTAS_MAX 4 /* a service numbers its quotas from 0 */

struct quota_rule {
	const char *name; /* what is counted, in the plural */
	uint32_t limit;   /* for each user */
	uint32_t least;   /* as in struct allowance */
};

struct account;

/* Zero it, and set the callbacks. It holds no memory while it has no account. */
struct accounts {
	struct quota_rule (*rule)(struct accounts *accounts, unsigned quota);
	void (*refused)(struct account *account, unsigned quota); /* may be NULL */
	struct table users;
	struct log_limit refusals;
};

/* A uid at a site, so a remote caller is never taken for a local user. Ends with its accounts. */
struct user {
	struct table_entry entry;
	struct accounts *accounts;
	struct table processes; /* of struct account */
	uint32_t site, uid;
	struct quota_use quotas[ACCOUNT_QUOTAS_MAX];
	struct list objects[ACCOUNT_QUOTAS_MAX]; /* for the service, to list what a quota counts */
};

struct account {
	struct table_entry entry; /* by pid, or by connection if the pid is 0 */
	struct user *user;
	size_t references;
	struct quota_use quotas[ACCOUNT_QUOTAS_MAX];
};

#define AUTO_ACCOUNT CLEANUP(account_clear)

/*
 * Returns a new reference, or NULL for lack of memory. A stamp with neither a pid nor a connection
 * stands for all the user's processes that have ended before the service started.
 */
struct account *account_get(struct accounts *accounts, struct dgram_stamp stamp);
struct account *account_reference(struct account *account);

/* Releases `*holder`, which may be NULL, and sets it to NULL. */
void account_clear(struct account **holder);

/* How much more the process may take. */
uint32_t account_room(struct account *account, unsigned quota);

/* Whether there is room for one more. If not, the `refused` callback runs. */
bool account_admits(struct account *account, unsigned quota);

void account_charge(struct account *account, unsigned quota, uint32_t amount);
void account_refund(struct account *account, unsigned quota, uint32_t amount);

/* For `refused`: a rate-limited line that also names the process which holds the most. */
void account_log_refusal(struct account *account, unsigned quota);
