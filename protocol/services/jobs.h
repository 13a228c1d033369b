/* The messages of the job service. dgram-jobs(5) is their manual. Numbers are little-endian. */
#pragma once

#include <dgram/jobs.h>
#include <errno.h>

#include "protocol/event.h"
#include "util/bytes.h"

#define JOB_REQUEST_HEAD 48
#define JOB_REQUEST_HEAD_MAX (JOB_REQUEST_HEAD + DGRAM_JOB_QUEUE_MAX + DGRAM_JOB_KEY_MAX)
#define JOB_ANSWER_HEAD 16
#define JOB_ROW_HEAD 100
#define JOB_ROW_MAX (JOB_ROW_HEAD + DGRAM_JOB_QUEUE_MAX + DGRAM_JOB_KEY_MAX + DGRAM_JOB_ERROR_MAX)
#define JOB_QUEUE_ROW_MAX (57 + DGRAM_JOB_QUEUE_MAX)
#define JOB_ROOM_LEAST 1024 /* no bus takes less, and an answer with one row fits */
#define JOB_DELAY_MAX_MS (UINT64_C(86400000) * DGRAM_JOB_DELAY_MAX_DAYS)

static_assert(JOB_ANSWER_HEAD + JOB_ROW_MAX < JOB_ROOM_LEAST, "a row always fits");

enum job_operation {
	JOB_SUBMIT = 1,
	JOB_TAKE,
	JOB_FINISH,
	JOB_FAIL,
	JOB_RELEASE,
	JOB_SHOW,
	JOB_WAIT,
	JOB_RETRY,
	JOB_CANCEL,
	JOB_PURGE,
	JOB_LIST,
	JOB_LIST_QUEUES,
	JOB_WITHDRAW, /* ends the take or wait that has this ticket, and releases what it took */
	JOB_STAGE, /* the first bytes of the data of the request with this ticket, which follows */
	JOB_OPERATIONS,
};

enum job_request_flag {
	JOB_TRY = 1 << 0,    /* a take or a wait does not wait */
	JOB_STAGED = 1 << 1, /* a JOB_STAGE has gone ahead */
};

/* The code of an error answer. */
enum job_status {
	JOB_OK,
	JOB_ASK_AGAIN,
	JOB_MALFORMED,
	JOB_BAD_QUEUE,
	JOB_NOT_FOUND,
	JOB_NOT_YET,
	JOB_OVER_QUOTA,
	JOB_FULL,
	JOB_NO_SPACE,
	JOB_NOT_STORED,
	JOB_NO_MEMORY,
	JOB_LOST,
	JOB_WRONG_STATE,
	JOB_TOO_LONG,
	JOB_REMOTE,
	JOB_STATUSES,
};

struct job_status_meaning {
	int error;
	const char *text;
};

static inline struct job_status_meaning job_status_meaning(uint32_t status)
{
	static const struct job_status_meaning meanings[JOB_STATUSES] = {
		[JOB_ASK_AGAIN] = { EPIPE, "ask again" },
		[JOB_MALFORMED] = { EINVAL, "the request is malformed" },
		[JOB_BAD_QUEUE] = { EILSEQ, "that is no name for a queue" },
		[JOB_NOT_FOUND] = { ENOENT, "there is no such job" },
		[JOB_NOT_YET] = { EAGAIN, "that would have to wait" },
		[JOB_OVER_QUOTA] = { EDQUOT, "the user's limit has been reached" },
		[JOB_FULL] = { ENOBUFS, "the service's limit has been reached" },
		[JOB_NO_SPACE] = { ENOSPC, "the service's disk is full" },
		[JOB_NOT_STORED] = { EIO, "the service cannot use its file" },
		[JOB_NO_MEMORY] = { ENOMEM, "the service is out of memory" },
		[JOB_LOST] = { ESTALE, "the job is no longer this worker's" },
		[JOB_WRONG_STATE] = { EALREADY, "the job is past that" },
		[JOB_TOO_LONG] = { EMSGSIZE, "that is longer than a message may be" },
		[JOB_REMOTE] = { EREMOTE, "another site may only submit, show and wait" },
	};

	return status > 0 && status < JOB_STATUSES ? meanings[status]
	                                           : (struct job_status_meaning){ EBADMSG, "" };
}

struct job_request {
	uint8_t operation, flags;
	uint32_t attempts;
	uint64_t id;           /* of a job, or where a listing or purge goes on */
	uint64_t ticket;       /* the same in each repeat of a request */
	uint64_t worker;       /* the connection that took the job */
	uint64_t milliseconds; /* the delay, or the time limit */
	uint32_t room;         /* the longest answer that the caller takes */
	uint32_t offset;       /* in the body that is to be shown */
	char queue[DGRAM_JOB_QUEUE_MAX + 1];
	uint8_t key_size; /* a key that starts with a zero is the library's own */
	char key[DGRAM_JOB_KEY_MAX + 1];
	const char *data;
	size_t size;
};

/* What is wrong with the name of a queue, or NULL. */
static inline const char *job_queue_fault(const char *queue)
{
	return strnlen(queue, DGRAM_JOB_QUEUE_MAX + 1) > DGRAM_JOB_QUEUE_MAX
	               ? "it is longer than " STRINGIFY(DGRAM_JOB_QUEUE_MAX) " bytes"
	               : topic_fault(queue);
}

static inline bool job_has_ended(uint32_t state)
{
	return state >= DGRAM_JOB_DONE;
}

static inline size_t job_request_head_size(const struct job_request *request)
{
	return JOB_REQUEST_HEAD + strlen(request->queue) + request->key_size;
}

/* Writes all but the data. */
static inline void job_request_write(struct writer *writer, const struct job_request *request)
{
	write_u8(writer, request->operation);
	write_u8(writer, request->flags);
	write_u8(writer, (uint8_t)strlen(request->queue));
	write_u8(writer, request->key_size);
	write_u32(writer, request->attempts);
	write_u64(writer, request->id);
	write_u64(writer, request->ticket);
	write_u64(writer, request->worker);
	write_u64(writer, request->milliseconds);
	write_u32(writer, request->room);
	write_u32(writer, request->offset);
	write_bytes(writer, request->queue, strlen(request->queue));
	write_bytes(writer, request->key, request->key_size);
}

/* Reads `size` bytes into a text that has room for `most` and a zero. */
static inline void job_read_text(struct reader *reader, char *text, size_t size, size_t most)
{
	const void *bytes = size <= most ? read_bytes(reader, size) : NULL;

	reader->failed |= !bytes;
	text[bytes ? size : 0] = '\0';
	if (bytes)
		memcpy(text, bytes, size);
}

/* `data` points into the message. False: it is malformed. */
static inline bool job_request_read(struct job_request *request, const void *bytes, size_t size)
{
	struct reader reader = reader_over(bytes, size);

	request->operation = read_u8(&reader);
	request->flags = read_u8(&reader);

	uint8_t queue_size = read_u8(&reader);

	request->key_size = read_u8(&reader);
	request->attempts = read_u32(&reader);
	request->id = read_u64(&reader);
	request->ticket = read_u64(&reader);
	request->worker = read_u64(&reader);
	request->milliseconds = read_u64(&reader);
	request->room = read_u32(&reader);
	request->offset = read_u32(&reader);
	job_read_text(&reader, request->queue, queue_size, DGRAM_JOB_QUEUE_MAX);
	job_read_text(&reader, request->key, request->key_size, DGRAM_JOB_KEY_MAX);
	request->data = (const char *)bytes + size - reader.left;
	request->size = reader.left;
	return !reader.failed && strlen(request->queue) == queue_size;
}

static inline void job_stamp_write(struct writer *writer, const struct dgram_stamp *stamp)
{
	write_u64(writer, stamp->connection);
	write_u32(writer, stamp->uid);
	write_u32(writer, stamp->gid);
	write_u32(writer, stamp->pid);
	write_u32(writer, stamp->site);
}

static inline void job_stamp_read(struct reader *reader, struct dgram_stamp *stamp)
{
	stamp->connection = read_u64(reader);
	stamp->uid = read_u32(reader);
	stamp->gid = read_u32(reader);
	stamp->pid = read_u32(reader);
	stamp->site = read_u32(reader);
}

/* A row is all of a job but its body. */
static inline void job_row_write(struct writer *writer, const struct dgram_job *job)
{
	write_u64(writer, job->id);
	write_u32(writer, job->state);
	write_u32(writer, job->attempt);
	write_u32(writer, job->attempts);
	write_u32(writer, (uint32_t)job->size);
	job_stamp_write(writer, &job->submitter);
	job_stamp_write(writer, &job->worker);
	write_u64(writer, job->ticket);
	write_u64(writer, job->age_ms);
	write_u64(writer, job->due_ms);
	write_u8(writer, (uint8_t)strlen(job->queue));
	write_u8(writer, (uint8_t)strlen(job->key));
	write_u16(writer, (uint16_t)strlen(job->error));
	write_bytes(writer, job->queue, strlen(job->queue));
	write_bytes(writer, job->key, strlen(job->key));
	write_bytes(writer, job->error, strlen(job->error));
}

static inline void job_row_read(struct reader *reader, struct dgram_job *job)
{
	*job = (struct dgram_job){ .id = read_u64(reader) };
	job->state = read_u32(reader);
	job->attempt = read_u32(reader);
	job->attempts = read_u32(reader);
	job->size = read_u32(reader);
	job_stamp_read(reader, &job->submitter);
	job_stamp_read(reader, &job->worker);
	job->ticket = read_u64(reader);
	job->age_ms = read_u64(reader);
	job->due_ms = read_u64(reader);

	uint8_t queue_size = read_u8(reader), key_size = read_u8(reader);
	uint16_t error_size = read_u16(reader);

	job_read_text(reader, job->queue, queue_size, DGRAM_JOB_QUEUE_MAX);
	job_read_text(reader, job->key, key_size, DGRAM_JOB_KEY_MAX);
	job_read_text(reader, job->error, error_size, DGRAM_JOB_ERROR_MAX);
}

static inline void job_queue_row_write(struct writer *writer,
                                       const struct dgram_job_queue_info *queue)
{
	write_u64(writer, queue->waiting);
	write_u64(writer, queue->delayed);
	write_u64(writer, queue->running);
	write_u64(writer, queue->done);
	write_u64(writer, queue->failed);
	write_u64(writer, queue->cancelled);
	write_u64(writer, queue->oldest_ms);
	write_u8(writer, (uint8_t)strlen(queue->name));
	write_bytes(writer, queue->name, strlen(queue->name));
}

static inline void job_queue_row_read(struct reader *reader, struct dgram_job_queue_info *queue)
{
	*queue = (struct dgram_job_queue_info){ .waiting = read_u64(reader) };
	queue->delayed = read_u64(reader);
	queue->running = read_u64(reader);
	queue->done = read_u64(reader);
	queue->failed = read_u64(reader);
	queue->cancelled = read_u64(reader);
	queue->oldest_ms = read_u64(reader);
	job_read_text(reader, queue->name, read_u8(reader), DGRAM_JOB_QUEUE_MAX);
}

static inline const char *job_state_name(uint32_t state)
{
	static const char *const names[] = { "unknown", "waiting", "delayed",  "running",
		                             "done",    "failed",  "cancelled" };

	return names[state < ARRAY_SIZE(names) ? state : 0];
}
