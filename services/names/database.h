/*
 * The SQLite file in a state directory: claiming it, making it, and making sure that it is ours.
 *
 * It has a rollback journal, not a write-ahead log. A log holds committed rows, and SQLite takes
 * damage in it for the end of the log, which would lose names without a word.
 */
#pragma once

#include <sqlite3.h>
#include <stdint.h>

#define DATABASE_FILE "names.db"
#define DATABASE_APPLICATION_ID 0x64674e4d /* "dgNM" */
#define DATABASE_VERSION 1

struct database {
	sqlite3 *handle;
	char *path;
	int lock;
};

/*
 * Opens the file, which it makes from `schema` if there is none, and writes nothing to one that is
 * there. Returns 0, or logs the cause and returns -errno. Close it either way.
 */
int database_open(struct database *database, const char *directory, const char *schema);
void database_close(struct database *database);

/* Logs that the file cannot be used because of `cause`, and returns -EBADMSG. */
int database_refuse(const struct database *database, const char *cause);

/* The same for the handle's latest error. */
int database_fail(const struct database *database);
