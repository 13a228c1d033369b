dgram_conn_job_submit(3)

# NAME

dgram_conn_job_submit, dgram_conn_job_take, dgram_conn_job_finish,
dgram_conn_job_fail, dgram_conn_job_release, dgram_conn_job_show,
dgram_conn_job_wait, dgram_conn_job_retry, dgram_conn_job_cancel,
dgram_conn_job_purge, dgram_conn_list_jobs, dgram_conn_list_job_queues,
dgram_job_free, dgram_job_state_name - job queues

# SYNOPSIS

```
#include <dgram/jobs.h>

int dgram_conn_job_submit(dgram_conn *conn, const char *queue,
        const void *text, size_t size,
        const struct dgram_job_options *options, uint64_t *id,
        unsigned flags, int timeout);
int dgram_conn_job_take(dgram_conn *conn, const char *queue,
        int time_limit, struct dgram_job *job,
        unsigned flags, int timeout);
int dgram_conn_job_finish(dgram_conn *conn, const struct dgram_job *job,
        const void *result, size_t size, unsigned flags, int timeout);
int dgram_conn_job_fail(dgram_conn *conn, const struct dgram_job *job,
        const char *error, unsigned flags, int timeout);
int dgram_conn_job_release(dgram_conn *conn, const struct dgram_job *job,
        unsigned flags, int timeout);
int dgram_conn_job_show(dgram_conn *conn, uint32_t site, uint64_t id,
        struct dgram_job *job, unsigned flags, int timeout);
int dgram_conn_job_wait(dgram_conn *conn, uint32_t site, uint64_t id,
        struct dgram_job *job, unsigned flags, int timeout);
int dgram_conn_job_retry(dgram_conn *conn, uint64_t id,
        unsigned flags, int timeout);
int dgram_conn_job_cancel(dgram_conn *conn, uint64_t id,
        unsigned flags, int timeout);
ssize_t dgram_conn_job_purge(dgram_conn *conn, const char *queue,
        unsigned flags, int timeout);
ssize_t dgram_conn_list_jobs(dgram_conn *conn, const char *queue,
        uint64_t after, struct dgram_job *jobs, size_t count,
        unsigned flags, int timeout);
ssize_t dgram_conn_list_job_queues(dgram_conn *conn,
        struct dgram_job_queue_info **queues, unsigned flags, int timeout);
void dgram_job_free(struct dgram_job *job);
const char *dgram_job_state_name(uint32_t state);
```

Compile and link with *pkg-config --cflags --libs dgram*.

# EXAMPLE

A worker:

```
dgram_conn *conn = dgram_default();
struct dgram_job job;

dgram_conn_set_broker_wait(conn, DGRAM_FOREVER);
while (dgram_conn_job_take(conn, "print", DGRAM_FOREVER, &job, 0,
                           DGRAM_FOREVER) == 0) {
	if (puts(job.body) >= 0 && fflush(stdout) == 0)
		dgram_conn_job_finish(conn, &job, "", 0, 0, DGRAM_FOREVER);
	else
		dgram_conn_job_fail(conn, &job, "no paper", 0, DGRAM_FOREVER);
	dgram_job_free(&job);
}
perror("cannot take a job"); /* such as with no broker at the start */
```

# DESCRIPTION

These use *dgram-jobs*(8), which explains states, attempts and who may do what. They go
on through restarts of the service and of the broker. They wait for a service that is
absent, unless _flags_ has *DGRAM_NEED_HOLDER*. With a _timeout_ of 0 they still give it
1000 ms, but a take or wait does not wait for a job. Only those two end at a signal.

*dgram_conn_job_submit*() stores the job's id once the job is on disk. _options_ may be NULL.
Otherwise zero it, and set any of: _key_, of up to 127 bytes; _delay_ms_, up to 3650 days;
_attempts_; and the _site_ whose service is meant. If it times out, the job may exist, so
repeat a submit only with a key.

*dgram_conn_job_take*() waits for the oldest job that you may run. Unless _time_limit_ is
*DGRAM_FOREVER*, the attempt fails after so many milliseconds. The job is the handle's until
you end the attempt, close the handle or end. A take that fails has taken none, unless it
failed for want of a broker: a job may then stay with the handle until it is closed.

*dgram_conn_job_finish*() makes the job done, with a result. *dgram_conn_job_fail*() has it
tried again later, and keeps up to 511 bytes of _error_. *dgram_conn_job_release*() hands it
back without using an attempt.

*dgram_conn_job_show*() describes a job, and *dgram_conn_job_wait*() does so once it is done,
has failed or was cancelled. _site_ is 0 for this machine.

*dgram_conn_job_retry*() has a job that is delayed wait at once, and gives one that has
failed or was cancelled all its attempts again. *dgram_conn_job_cancel*() ends a job. A worker
that is running it is not told, unless it waits for the job. *dgram_conn_job_purge*() drops
those of a queue that you may see and that are not running, and returns how many.

*dgram_conn_list_jobs*() describes up to _count_ jobs with ids above _after_, without their
bodies, and returns how many. A NULL _queue_ stands for all. *dgram_conn_list_job_queues*() stores
an array for you to *free*(3), and returns its length. Each has a _name_, a count for each state,
and _oldest_ms_, the age of the oldest job that waits. For these three, _timeout_ is for each step.

## struct dgram_job

_id_, _queue_, _key_, _state_
	*dgram_job_state_name*() gives the word for a state.

_attempt_, _attempts_
	How many it has used, with the one that is running, and how many it has.

_submitter_, _worker_
	Their stamps. The worker is the latest, or zeros.

_age_ms_, _due_ms_
	Since the submit; and until its delay or time limit ends or it is dropped, or 0.

_error_
	Of the latest attempt that failed.

_body_, _size_
	Its text or, once it is done, its result, with a zero behind it. *dgram_job_free*()
	frees that, and is safe after a take, show or wait that failed.

# RETURN VALUE

0 or a count, or -1 with _errno_ set.

# ERRORS

Those of *dgram_conn_call*(3), and:

*EILSEQ*
	That is no name for a queue.

*EINVAL*, *ENAMETOOLONG*
	An option is out of range, or the key is empty or too long.

*EMSGSIZE*
	The text or result is longer than a message may be.

*EDQUOT*, *ENOBUFS*
	Your limit, or that for all users, has been reached.

*ENOSPC*, *EIO*
	The service's disk is full, or it cannot use its file.

*EAGAIN*
	With a _timeout_ of 0: there is no job, or it has not ended.

*ENOENT*
	There is no such job that you may see.

*ESTALE*
	The job is no longer yours.

*EALREADY*
	A job that is running or done cannot be retried, nor one cancelled that is done or has failed.

*EREMOTE*
	Another site may not ask for that.

# SEE ALSO

*dgram-jobs*(8), *dgramctl*(1), *dgram_open*(3)
