/*
 * The SQLite file in a state directory: locking it, creating it, and checking that it is ours.
 *
 * The file has a rollback journal, not a write-ahead log. A log holds committed rows, and SQLite
 * treats damage in a log as the log's end, which would lose names silently. With a
 * journal any reader would block a commit, so the service keeps SQLite's exclusive lock throughout.
 */
#pragma once

#include <sqlite3.h>
#include <stdbool.h>
#include <stdint.h>

#define DATABASE_FILE "names.db"
#define DATABASE_APPLICATION_ID 0x64674e4d /* "dgNM" */
#define DATABASE_VERSION 1
#define DATABASE_WAIT_MS 5000 /* at the start, for another program to unlock the file */

struct database {
	sqlite3 *handle;
	char *path;
	int lock;
	uint64_t wait_until; /* when the start stops waiting for SQLite's lock */
};

/*
 * Opens the file, creating it from `schema` if there is none. An existing file is not written to.
 * Returns 0, or logs the cause and returns -errno. Call database_close() in either case.
 */
int database_open(struct database *database, const char *directory, const char *schema);
void database_close(struct database *database);

/* Whether `path` no longer names the open file, so that the next start would not find a commit. */
bool database_has_moved(const struct database *database);

/* Logs that the file cannot be used because of `cause`, and returns -EBADMSG. */
int database_refuse(const struct database *database, const char *cause);

/* Logs the latest SQLite error on `handle`, and returns -errno. */
int database_fail(const struct database *database);
