#include "services/jobs/store.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "util/cleanup.h"
#include "util/clock.h"

#define TIMELINE_SAVE_MS 1000 /* a change stores the time too, unless one did so lately */
#define GROWTH_STEP 65536     /* bytes by which the file grows, and the reserve shrinks */

static_assert(DGRAM_JOB_WAITING == 1 && DGRAM_JOB_RUNNING == 3, "the SQL has these numbers");

/* A body has a row of its own, because SQLite writes all of a row when any of it changes. */
static const char schema[] =
	"CREATE TABLE jobs (id INTEGER PRIMARY KEY AUTOINCREMENT, queue TEXT NOT NULL,"
	" owner INTEGER NOT NULL, key BLOB, gid INTEGER, pid INTEGER, connection INTEGER,"
	" submitted INTEGER, state INTEGER NOT NULL, attempt INTEGER, attempts INTEGER, due "
	"INTEGER,"
	" size INTEGER NOT NULL, worker INTEGER, worker_uid INTEGER, worker_gid INTEGER,"
	" worker_pid INTEGER, ticket INTEGER, error TEXT);"
	"CREATE UNIQUE INDEX keys ON jobs (owner, queue, key) WHERE key NOT NULL;"
	"CREATE INDEX waiting ON jobs (queue, owner) WHERE state = 1;"
	"CREATE INDEX running ON jobs (worker, ticket) WHERE state = 3;"
	"CREATE INDEX due ON jobs (due) WHERE due NOT NULL;"
	"CREATE TABLE bodies (id INTEGER PRIMARY KEY, bytes BLOB NOT NULL);"
	"CREATE TABLE tallies (queue TEXT, owner INTEGER, state INTEGER, jobs INTEGER NOT NULL,"
	" PRIMARY KEY (queue, owner, state)) WITHOUT ROWID;"
	"CREATE TABLE usage (owner INTEGER PRIMARY KEY, jobs INTEGER NOT NULL, bytes INTEGER NOT "
	"NULL);"
	"CREATE TABLE timeline (id INTEGER PRIMARY KEY, boot TEXT, time INTEGER, since_boot "
	"INTEGER,"
	" wall INTEGER);";

#define TALLY_ADD                                                                         \
	"INSERT INTO tallies VALUES (new.queue, new.owner, new.state, 1) ON CONFLICT DO " \
	"UPDATE SET jobs = jobs + 1;"
#define TALLY_REMOVE                                                                               \
	"UPDATE tallies SET jobs = jobs - 1 WHERE (queue, owner, state) = (old.queue, old.owner, " \
	"old.state);"

/* They belong to the connection, so nothing that is stored in the file ever runs. */
static const char triggers[] =
	"CREATE TEMP TRIGGER added AFTER INSERT ON main.jobs BEGIN " TALLY_ADD
	" INSERT INTO usage VALUES (new.owner, 1, new.size) ON CONFLICT DO"
	" UPDATE SET jobs = jobs + 1, bytes = bytes + new.size; END;"
	"CREATE TEMP TRIGGER moved AFTER UPDATE ON main.jobs WHEN new.state != old.state "
	"BEGIN " TALLY_REMOVE TALLY_ADD " END;"
	"CREATE TEMP TRIGGER resized AFTER UPDATE ON main.jobs WHEN new.size != old.size BEGIN"
	" UPDATE usage SET bytes = bytes + new.size - old.size WHERE owner = new.owner; END;"
	"CREATE TEMP TRIGGER removed AFTER DELETE ON main.jobs BEGIN " TALLY_REMOVE
	" DELETE FROM tallies WHERE queue = old.queue AND owner = old.owner AND jobs = 0;"
	" UPDATE usage SET jobs = jobs - 1, bytes = bytes - old.size WHERE owner = old.owner;"
	" DELETE FROM usage WHERE owner = old.owner AND jobs = 0;"
	" DELETE FROM bodies WHERE id = old.id; END;";

/* SQLite syncs the log only at a checkpoint. Syncing it after commits is left to a thread. */
static const struct database_format format = {
	.subject = "jobs",
	.application_id = 0x64674a42, /* "dgJB" */
	.version = STORE_VERSION,
	.schema = schema,
	.settings = "PRAGMA journal_mode = WAL;"
		    "PRAGMA synchronous = NORMAL;"
		    "PRAGMA journal_size_limit = 8388608;"
		    "PRAGMA secure_delete = FAST;"
		    "PRAGMA temp_store = MEMORY;",
};

enum query {
	BEGIN,
	COMMIT,
	ROLLBACK,
	FIND,
	FIND_AFTER,
	FIND_BY_KEY,
	FIND_OLDEST_WAITING,
	FIND_FIRST_DUE,
	FIND_TAKEN,
	FIND_RUNNING,
	ADD,
	UPDATE,
	REMOVE,
	WRITE_BODY,
	REMOVE_BODY,
	READ_BODY,
	USAGE,
	TOTAL_USAGE,
	NEXT_QUEUE,
	COUNT,
	READ_TIMELINE,
	WRITE_TIMELINE,
	START_IDS,
	PAGE_BYTES,
	PAGES,
	FREE_PAGES,
	QUERY_COUNT,
};

#define SELECT_JOB "SELECT * FROM jobs "

static const char *const query_texts[QUERY_COUNT] = {
	[BEGIN] = "BEGIN",
	[COMMIT] = "COMMIT",
	[ROLLBACK] = "ROLLBACK",
	[FIND] = SELECT_JOB "WHERE id = ?",
	[FIND_AFTER] = SELECT_JOB "WHERE id > ? ORDER BY id LIMIT 1",
	[FIND_BY_KEY] = SELECT_JOB "WHERE owner = ? AND queue = ? AND key = ?",
	[FIND_OLDEST_WAITING] = SELECT_JOB
	"WHERE id = (SELECT min((SELECT min(id) FROM jobs INDEXED BY waiting WHERE state = 1 AND"
	" queue = ?1 AND owner = tallies.owner)) FROM tallies WHERE queue = ?1 AND state = 1 AND"
	" ?2 IN (-1, owner))",
	[FIND_FIRST_DUE] = SELECT_JOB "WHERE due NOT NULL ORDER BY due LIMIT 1",
	[FIND_TAKEN] = SELECT_JOB "WHERE state = 3 AND worker = ? AND ticket = ?",
	[FIND_RUNNING] = SELECT_JOB "WHERE state = 3 AND worker >= ? ORDER BY worker LIMIT 1",
	[ADD] = "INSERT INTO jobs (queue, owner, key, gid, pid, connection, submitted, state, "
		"attempts,"
		" due, size) VALUES (?, ?, nullif(?, x''), ?, ?, ?, ?, ?, ?, nullif(?, 0), ?)",
	[UPDATE] =
		"UPDATE jobs SET state = ?, attempt = ?, due = nullif(?, 0), size = ?, worker = ?,"
		" worker_uid = ?, worker_gid = ?, worker_pid = ?, ticket = ?, error = ? WHERE id = "
		"?",
	[REMOVE] = "DELETE FROM jobs WHERE id = ?",
	[WRITE_BODY] = "REPLACE INTO bodies VALUES (?, ?)",
	[REMOVE_BODY] = "DELETE FROM bodies WHERE id = ?",
	[READ_BODY] = "SELECT bytes FROM bodies WHERE id = ?",
	[USAGE] = "SELECT jobs, bytes FROM usage WHERE owner = ?",
	[TOTAL_USAGE] = "SELECT sum(jobs), sum(bytes) FROM usage",
	[NEXT_QUEUE] = "SELECT queue FROM tallies WHERE queue > ? ORDER BY queue LIMIT 1",
	[COUNT] =
		"SELECT sum(jobs * (state = 1)), sum(jobs * (state = 2)), sum(jobs * (state = 3)),"
		" sum(jobs * (state = 4)), sum(jobs * (state = 5)), sum(jobs * (state = 6)), "
		"sum(jobs)"
		" FROM tallies WHERE queue = ?1 AND ?2 IN (-1, owner)",
	[READ_TIMELINE] = "SELECT boot, time, since_boot, wall FROM timeline",
	[WRITE_TIMELINE] = "REPLACE INTO timeline VALUES (1, ?, ?, ?, ?)",
	[START_IDS] = "INSERT INTO sqlite_sequence VALUES ('jobs', ?)",
	[PAGE_BYTES] = "PRAGMA page_size",
	[PAGES] = "PRAGMA page_count",
	[FREE_PAGES] = "PRAGMA freelist_count",
};

/* A value for a query: a number, unless it has bytes. */
struct parameter {
	int64_t number;
	const void *bytes;
	bool is_text;
};

#define NUMBER(value)            \
	{                        \
		(int64_t)(value) \
	}
#define BLOB(bytes, size)                \
	{                                \
		(int64_t)(size), (bytes) \
	}
#define TEXT(text)                                   \
	{                                            \
		(int64_t) strlen(text), (text), true \
	}

/* Gives the first row, which the caller must end with sqlite3_reset(); or NULL. */
#define store_query(store, query, ...) \
	store_step(store, query, (const struct parameter[]){ { 0 }, __VA_ARGS__ } + 1)

static void store_fail(struct store *store, enum job_status status, const char *cause)
{
	if (store->failure != JOB_OK)
		return;
	store->failure = status;
	log_limited(&store->failures, "cannot use %s: %s",
	            store->database.path ? store->database.path : "the jobs in memory", cause);
}

static enum job_status status_of_error(int error)
{
	return error == ENOSPC || error == EDQUOT || error == EFBIG ? JOB_NO_SPACE : JOB_NOT_STORED;
}

static void store_fail_in_sqlite(struct store *store, int code, int error)
{
	enum job_status status = code == SQLITE_IOERR ? status_of_error(error) : JOB_NOT_STORED;

	if (code == SQLITE_FULL || code == SQLITE_NOMEM)
		status = code == SQLITE_FULL ? JOB_NO_SPACE : JOB_NO_MEMORY;
	store_fail(store, status, sqlite3_errmsg(store->database.handle));
}

static int parameter_bind(sqlite3_stmt *query, int index, const struct parameter *parameter)
{
	if (!parameter->bytes)
		return sqlite3_bind_int64(query, index, parameter->number);
	return parameter->is_text ? sqlite3_bind_text(query, index, parameter->bytes,
	                                              (int)parameter->number, NULL)
	                          : sqlite3_bind_blob(query, index, parameter->bytes,
	                                              (int)parameter->number, NULL);
}

static sqlite3_stmt *store_step(struct store *store, enum query which,
                                const struct parameter *parameters)
{
	sqlite3_stmt *query = store->queries[which];
	int code = SQLITE_OK;

	if (store->failure != JOB_OK)
		return NULL;
	for (int i = 0; parameters && !code && i < sqlite3_bind_parameter_count(query); i++)
		code = parameter_bind(query, i + 1, &parameters[i]);
	if (code == SQLITE_OK)
		code = sqlite3_step(query);
	if (code == SQLITE_ROW)
		return query;
	if (code != SQLITE_DONE)
		store_fail_in_sqlite(store, code, errno);
	sqlite3_reset(query);
	return NULL;
}

/* Reads the columns of a row in turn. */
struct columns {
	sqlite3_stmt *row;
	int next;
};

static int64_t column_number(struct columns *columns)
{
	return sqlite3_column_int64(columns->row, columns->next++);
}

static uint32_t column_u32(struct columns *columns)
{
	return (uint32_t)column_number(columns);
}

/* A time is kept well within range, whatever the file says. */
static int64_t column_time(struct columns *columns)
{
	int64_t time = column_number(columns);

	return MIN(MAX(time, 0), INT64_MAX / 4);
}

static void column_text(struct columns *columns, char *text, size_t room)
{
	const void *bytes = sqlite3_column_blob(columns->row, columns->next);
	size_t size = MIN((size_t)sqlite3_column_bytes(columns->row, columns->next), room - 1);

	columns->next++;
	text[bytes ? size : 0] = '\0';
	if (bytes)
		memcpy(text, bytes, size);
}

static bool job_load(struct job *job, sqlite3_stmt *found)
{
	struct columns columns = { found };
	struct dgram_job *row = &job->row;

	if (!found)
		return false;
	row->id = (uint64_t)column_number(&columns);
	column_text(&columns, row->queue, sizeof(row->queue));

	uint64_t owner = (uint64_t)column_number(&columns);

	row->submitter =
		(struct dgram_stamp){ .uid = (uint32_t)owner, .site = (uint8_t)(owner >> 32) };
	column_text(&columns, row->key, sizeof(row->key));
	row->submitter.gid = column_u32(&columns);
	row->submitter.pid = column_u32(&columns);
	row->submitter.connection = (uint64_t)column_number(&columns);
	job->submitted = column_time(&columns);
	row->state = column_u32(&columns);
	row->attempt = column_u32(&columns);
	row->attempts = column_u32(&columns);
	job->due = column_time(&columns);
	row->size = column_u32(&columns);
	row->worker = (struct dgram_stamp){ .connection = (uint64_t)column_number(&columns) };
	row->worker.uid = column_u32(&columns);
	row->worker.gid = column_u32(&columns);
	row->worker.pid = column_u32(&columns);
	row->ticket = (uint64_t)column_number(&columns);
	column_text(&columns, row->error, sizeof(row->error));
	sqlite3_reset(found);
	return true;
}

bool store_find(struct store *store, uint64_t id, struct job *job)
{
	return job_load(job, store_query(store, FIND, NUMBER(id)));
}

bool store_find_after(struct store *store, uint64_t id, struct job *job)
{
	return job_load(job, store_query(store, FIND_AFTER, NUMBER(MIN(id, INT64_MAX))));
}

bool store_find_by_key(struct store *store, int64_t owner, const struct job_request *submit,
                       struct job *job)
{
	return job_load(job, store_query(store, FIND_BY_KEY, NUMBER(owner), TEXT(submit->queue),
	                                 BLOB(submit->key, submit->key_size)));
}

bool store_find_oldest_waiting(struct store *store, const char *queue, int64_t owner,
                               struct job *job)
{
	return job_load(job, store_query(store, FIND_OLDEST_WAITING, TEXT(queue), NUMBER(owner)));
}

bool store_find_first_due(struct store *store, struct job *job)
{
	return job_load(job, store_step(store, FIND_FIRST_DUE, NULL));
}

bool store_find_taken(struct store *store, uint64_t worker, uint64_t ticket, struct job *job)
{
	return job_load(job, store_query(store, FIND_TAKEN, NUMBER(worker), NUMBER(ticket)));
}

bool store_find_running(struct store *store, uint64_t worker, struct job *job)
{
	return job_load(job, store_query(store, FIND_RUNNING, NUMBER(MIN(worker, INT64_MAX))));
}

void store_add(struct store *store, struct job *job, const struct job_request *submit)
{
	struct dgram_job *row = &job->row;

	store_query(store, ADD, TEXT(row->queue), NUMBER(owner_of(&row->submitter)),
	            BLOB(submit->key, submit->key_size), NUMBER(row->submitter.gid),
	            NUMBER(row->submitter.pid), NUMBER(row->submitter.connection),
	            NUMBER(job->submitted), NUMBER(row->state), NUMBER(row->attempts),
	            NUMBER(job->due), NUMBER(row->size));
	row->id = (uint64_t)sqlite3_last_insert_rowid(store->database.handle);
	store_write_body(store, row->id, submit->data, submit->size);
}

void store_update(struct store *store, const struct job *job)
{
	const struct dgram_job *row = &job->row;

	store_query(store, UPDATE, NUMBER(row->state), NUMBER(row->attempt), NUMBER(job->due),
	            NUMBER(row->size), NUMBER(row->worker.connection), NUMBER(row->worker.uid),
	            NUMBER(row->worker.gid), NUMBER(row->worker.pid), NUMBER(row->ticket),
	            TEXT(row->error), NUMBER(row->id));
}

void store_remove(struct store *store, uint64_t id)
{
	store_query(store, REMOVE, NUMBER(id));
}

void store_write_body(struct store *store, uint64_t id, const void *bytes, size_t size)
{
	store_query(store, size > 0 ? WRITE_BODY : REMOVE_BODY, NUMBER(id), BLOB(bytes, size));
}

void store_read_body(struct store *store, uint64_t id, size_t offset, void *bytes, size_t size)
{
	sqlite3_stmt *row = store_query(store, READ_BODY, NUMBER(id));
	const char *body = row ? sqlite3_column_blob(row, 0) : NULL;

	if (body && offset + size <= (size_t)sqlite3_column_bytes(row, 0))
		memcpy(bytes, body + offset, size);
	else
		store_fail(store, JOB_NOT_STORED, "a job's text or result cannot be read");
	sqlite3_reset(row);
}

struct limits store_usage(struct store *store, int64_t owner)
{
	struct columns columns = { store_query(store, owner == EVERY_OWNER ? TOTAL_USAGE : USAGE,
		                               NUMBER(owner)) };
	struct limits usage = { 0 };

	if (columns.row) {
		usage.jobs = (uint64_t)column_number(&columns);
		usage.bytes = (uint64_t)column_number(&columns);
	}
	sqlite3_reset(columns.row);
	return usage;
}

bool store_next_queue(struct store *store, char name[DGRAM_JOB_QUEUE_MAX + 1])
{
	struct columns columns = { store_query(store, NEXT_QUEUE, TEXT(name)) };
	char next[DGRAM_JOB_QUEUE_MAX + 1] = "";

	if (columns.row)
		column_text(&columns, next, sizeof(next));
	sqlite3_reset(columns.row);
	if (strcmp(next, name) <= 0)
		return false;
	memcpy(name, next, sizeof(next));
	return true;
}

bool store_count(struct store *store, int64_t owner, struct dgram_job_queue_info *queue)
{
	struct columns columns = { store_query(store, COUNT, TEXT(queue->name), NUMBER(owner)) };
	uint64_t *const counts[] = { &queue->waiting, &queue->delayed, &queue->running,
		                     &queue->done,    &queue->failed,  &queue->cancelled };

	if (!columns.row)
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(counts); i++)
		*counts[i] = (uint64_t)column_number(&columns);

	bool has_jobs = column_number(&columns) > 0;

	sqlite3_reset(columns.row);
	return has_jobs;
}

void store_begin(struct store *store)
{
	timeline_advance(&store->timeline);
	store->failure = JOB_OK;
	store->changes_at_begin = sqlite3_total_changes(store->database.handle);
	store_step(store, BEGIN, NULL);
}

bool store_has_changed(const struct store *store)
{
	return sqlite3_total_changes(store->database.handle) != store->changes_at_begin;
}

static void store_save_timeline(struct store *store)
{
	const struct timeline *timeline = &store->timeline;

	store_query(store, WRITE_TIMELINE, TEXT(timeline->boot), NUMBER(timeline->time),
	            NUMBER(timeline->since_boot), NUMBER(timeline->wall));
}

/* The answer to a query without parameters, or 0. */
static int64_t store_number(struct store *store, enum query which)
{
	sqlite3_stmt *row = store_step(store, which, NULL);
	int64_t number = row ? sqlite3_column_int64(row, 0) : 0;

	sqlite3_reset(row);
	return number;
}

static void store_allocate_file(struct store *store)
{
	sqlite3_int64 size = store_number(store, PAGES) * store->page_size;

	if (sqlite3_file_control(store->database.handle, "main", SQLITE_FCNTL_SIZE_HINT, &size))
		store_fail(store, JOB_NO_SPACE, "there is no room for it to grow");
}

enum job_status store_commit(struct store *store)
{
	int64_t now = store->timeline.time;
	bool saves_time =
		store_has_changed(store) && now - store->timeline_saved_at >= TIMELINE_SAVE_MS;

	if (saves_time)
		store_save_timeline(store);
	if (store->database.path && store_has_changed(store))
		store_allocate_file(store);
	store_step(store, COMMIT, NULL);
	if (saves_time && store->failure == JOB_OK)
		store->timeline_saved_at = now;
	/* Some failures end the transaction, and some leave it open. */
	if (!sqlite3_get_autocommit(store->database.handle)) {
		sqlite3_step(store->queries[ROLLBACK]);
		sqlite3_reset(store->queries[ROLLBACK]);
	}
	return store->failure;
}

/* Returns 0 or an errno. What there is of the reserve stays, even from an earlier service. */
static int store_fill_reserve(struct store *store)
{
	AUTO_CLOSE int fd = open(store->reserve_path,
	                         O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK, 0600);
	struct stat status;

	if (fd < 0 || fstat(fd, &status) < 0)
		return errno;

	int error = posix_fallocate(fd, 0, STORE_RESERVE);

	store->reserve_size = error ? MIN(status.st_size, STORE_RESERVE) : STORE_RESERVE;
	return error && ftruncate(fd, store->reserve_size) < 0 ? errno : error;
}

/* The file never shrinks, so what it has taken of the reserve can come back only as free pages. */
static bool store_is_roomy(struct store *store, size_t size)
{
	int64_t spare = store_number(store, FREE_PAGES) - store_number(store, PAGES) / 4;

	return spare * store->page_size > (int64_t)size;
}

void store_demand_room(struct store *store, size_t size)
{
	if (!store->reserve_path)
		return;

	int error = store->reserve_size == STORE_RESERVE ? 0 : store_fill_reserve(store);

	if (database_has_moved(&store->database))
		store_fail(store, JOB_NOT_STORED,
		           "it has been removed or replaced; put it back, or restart dgram-jobs");
	else if (error && !store_is_roomy(store, size))
		store_fail(store, status_of_error(error), strerror(error));
}

bool store_empty_log(struct store *store)
{
	return sqlite3_wal_checkpoint_v2(store->database.handle, NULL, SQLITE_CHECKPOINT_RESTART,
	                                 NULL, NULL) == SQLITE_OK;
}

/* A step at a time, or the log would grow into all of it and leave none for the file. */
bool store_spend_reserve(struct store *store)
{
	if (store->reserve_size == 0)
		return false;
	store->reserve_size -= MIN(store->reserve_size, GROWTH_STEP);
	return truncate(store->reserve_path, store->reserve_size) == 0;
}

static int store_open_in_memory(struct store *store)
{
	store->database = (struct database){ &format, .lock = -1 };
	if (sqlite3_open(":memory:", &store->database.handle) == SQLITE_OK &&
	    sqlite3_exec(store->database.handle, schema, NULL, NULL, NULL) == SQLITE_OK)
		return 0;
	log_line("not enough memory for the jobs");
	return -ENOMEM;
}

/* The log is new at each start, and outlasts a power cut only once its directory is synced. */
static int store_open_log(struct store *store, const char *directory)
{
	const char *path =
		sqlite3_filename_wal(sqlite3_db_filename(store->database.handle, "main"));
	AUTO_CLOSE int parent = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	store->reserve_path = sqlite3_mprintf("%s/jobs.reserve", directory);
	store->log_fd = open(path, O_RDONLY | O_CLOEXEC);
	if (store->reserve_path && store->log_fd >= 0 && parent >= 0 &&
	    fdatasync(store->log_fd) == 0 && fsync(parent) == 0)
		return 0;

	int error = errno;

	log_line("cannot sync %s: %s", path, strerror(error));
	return -error;
}

static int store_prepare(struct store *store)
{
	sqlite3 *handle = store->database.handle;

	store->queries = calloc(QUERY_COUNT, sizeof(sqlite3_stmt *));

	bool failed = !store->queries ||
	              sqlite3_db_config(handle, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL) ||
	              sqlite3_exec(handle, triggers, NULL, NULL, NULL);

	for (size_t i = 0; !failed && i < QUERY_COUNT; i++)
		failed = sqlite3_prepare_v2(handle, query_texts[i], -1, &store->queries[i], NULL);
	if (failed && (!store->queries || !store->database.path)) {
		log_line("not enough memory for the jobs");
		return -ENOMEM;
	}
	return failed ? database_fail(&store->database) : 0;
}

static void store_prepare_room(struct store *store)
{
	sqlite3_file_control(store->database.handle, "main", SQLITE_FCNTL_CHUNK_SIZE,
	                     &(int){ GROWTH_STEP });
	store->page_size = store_number(store, PAGE_BYTES);
	store_fill_reserve(store);
}

static void store_load_timeline(struct store *store)
{
	struct columns columns = { store_step(store, READ_TIMELINE, NULL) };
	struct timeline *timeline = &store->timeline;

	if (columns.row) {
		column_text(&columns, timeline->boot, sizeof(timeline->boot));
		timeline->time = column_time(&columns);
		timeline->since_boot = column_time(&columns);
		timeline->wall = column_time(&columns);
	}
	sqlite3_reset(columns.row);
	store->rebooted = timeline_resume(timeline);
	store->timeline_saved_at = -TIMELINE_SAVE_MS;
}

int store_open(struct store *store, const char *directory)
{
	*store = (struct store){ .log_fd = -1 };

	int result = directory ? database_open(&store->database, directory, &format)
	                       : store_open_in_memory(store);

	if (result == 0)
		result = store_prepare(store);
	if (result == 0 && directory)
		result = store_open_log(store, directory);
	if (result < 0)
		return result;
	store_load_timeline(store);
	if (directory)
		store_prepare_room(store);
	else /* An id that an earlier service gave out must not stand for a new job. */
		store_query(store, START_IDS, NUMBER(clock_read(CLOCK_REALTIME)));
	return store->failure == JOB_OK ? 0 : -EIO;
}

void store_close(struct store *store)
{
	/* The later the stored time, the less of the next boot's is left to the wall clock. */
	if (store->timeline_saved_at > 0) {
		store_begin(store);
		store_save_timeline(store);
		store_commit(store);
	}
	for (size_t i = 0; store->queries && i < QUERY_COUNT; i++)
		sqlite3_finalize(store->queries[i]);
	free(store->queries);
	sqlite3_free(store->reserve_path);
	fd_close(&store->log_fd);
	database_close(&store->database);
}
