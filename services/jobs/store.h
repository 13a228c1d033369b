/*
 * The jobs, in SQLite: in a file, or else in memory. dgram-jobs(5) has the schema.
 *
 * All work is within a transaction. The first query that fails spoils it: later ones do nothing and
 * find nothing, and store_commit() says why. So no caller need check. A commit reaches the kernel,
 * and is safe from a power cut once `log_fd` has been synced.
 *
 * The file is allocated for all that has been committed, so even on a full disk the log can be
 * moved into it and then used again.
 */
#pragma once

#include "protocol/services/jobs.h"
#include "services/jobs/settings.h"
#include "services/jobs/timeline.h"
#include "services/runtime/database.h"
#include "util/program/log.h"

#define STORE_VERSION 1
#define STORE_RESERVE (1024 * 1024) /* bytes of disk that only taking and ending jobs may use */
#define EVERY_OWNER (-1)

struct job {
	struct dgram_job row; /* without its body, `age_ms` and `due_ms` */
	int64_t submitted;    /* on the timeline, as is the next */
	int64_t due;          /* when its state ends by itself, or 0 */
};

/* Whose a job is: a user of this site, or another site. */
static inline int64_t owner_of(const struct dgram_stamp *stamp)
{
	return (int64_t)stamp->site << 32 | stamp->uid;
}

struct store {
	struct database database;
	sqlite3_stmt **queries;
	struct timeline timeline;
	int64_t timeline_saved_at;
	bool rebooted; /* since the last service */
	enum job_status failure;
	int changes_at_begin;
	int log_fd;         /* of the write-ahead log, or -1 in memory */
	char *reserve_path; /* NULL in memory */
	off_t reserve_size;
	int64_t page_size;
	struct log_limit failures;
};

/* `directory` may be NULL. Returns 0, or logs the cause and returns -errno. Close it either way. */
int store_open(struct store *store, const char *directory);
void store_close(struct store *store);

/* Also moves the timeline on. */
void store_begin(struct store *store);
bool store_has_changed(const struct store *store);

/* Returns JOB_OK, or undoes the transaction and returns why. */
enum job_status store_commit(struct store *store);

/* Spoils the transaction, unless the file is in place and `size` more bytes leave workers room. */
void store_demand_room(struct store *store, size_t size);

/* Two ways to make room between transactions. Each says whether it has made any. */
bool store_empty_log(struct store *store);
bool store_spend_reserve(struct store *store);

/* These say whether they found one. */
bool store_find(struct store *store, uint64_t id, struct job *job);
bool store_find_after(struct store *store, uint64_t id, struct job *job);
bool store_find_by_key(struct store *store, int64_t owner, const struct job_request *submit,
                       struct job *job);
bool store_find_oldest_waiting(struct store *store, const char *queue, int64_t owner,
                               struct job *job);
bool store_find_first_due(struct store *store, struct job *job);

/* The first finds the running job of one take. The second, one of the next worker from this id up.
 */
bool store_find_taken(struct store *store, uint64_t worker, uint64_t ticket, struct job *job);
bool store_find_running(struct store *store, uint64_t worker, struct job *job);

/* Sets the job's id. */
void store_add(struct store *store, struct job *job, const struct job_request *submit);
void store_update(struct store *store, const struct job *job);
void store_remove(struct store *store, uint64_t id);

void store_write_body(struct store *store, uint64_t id, const void *bytes, size_t size);
void store_read_body(struct store *store, uint64_t id, size_t offset, void *bytes, size_t size);

/* What one owner has stored, or all. */
struct limits store_usage(struct store *store, int64_t owner);

/* Replaces `name` by that of the next queue that has jobs, if there is one. */
bool store_next_queue(struct store *store, char name[DGRAM_JOB_QUEUE_MAX + 1]);

/* Fills in the counts for the queue that `queue` names, and says whether any is above 0. */
bool store_count(struct store *store, int64_t owner, struct dgram_job_queue_info *queue);
