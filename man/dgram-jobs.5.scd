dgram-jobs(5)

# NAME

dgram-jobs - the messages and the file of the job service

# REQUESTS

A request is a call to dgram/jobs. Numbers are little-endian, and a field that an
operation does not use is 0.

[[ *Offset*
:[ *Size*
:< *Field*
|  0
:  1
:  the operation
|  1
:  1
:  flags: 1 TRY, which refuses to wait; 2 STAGED
|  2
:  1, 1
:  the lengths of the queue and of the key
|  4
:  4
:  attempts
|  8
:  8
:  id
|  16
:  8
:  ticket: not 0, unique on its connection, and the same when a request is repeated
|  24
:  8
:  worker
|  32
:  8
:  milliseconds
|  40
:  4
:  room: the longest answer that the caller takes, at least 1024
|  44
:  4
:  offset
|  48
:  the rest
:  the queue, the key, and the data

An answer starts with two u64, _value_ and _count_.

[[ *Operation*
:< *Takes*
:< *Answer*
|  1 submit
:  queue, key, attempts, milliseconds of delay, the text as data
:  _value_ is the id; _count_ is 0 if the key was known
|  2 take
:  queue, ticket, milliseconds of time limit
:  a row and the text
|  3 finish
:  id, and the worker's connection and ticket from its row; the result as data
:  nothing more
|  4 fail
:  the same, with the error as data
:  nothing more
|  5 release
:  the same, without data
:  nothing more
|  6 show
:  id, offset
:  a row, and the body from the offset on
|  7 wait
:  id, ticket
:  the same, once the job has ended
|  8 retry, 9 cancel
:  id
:  nothing more
|  10 purge
:  queue; the id after which to go on
:  _count_ were dropped; _value_ is the next such id, or 0 at the end
|  11 list
:  the same, but the queue may be empty
:  _count_ rows; _value_ as above
|  12 list queues
:  the queue after which to go on, or none
:  _count_ queue rows, and none at the end
|  13 withdraw
:  the ticket of a take or wait
:  that ends, and a job that it took is released
|  14 stage
:  ticket, up to 238 bytes of data
:  none, so send it and do not call

A _row_ has 100 bytes and three texts: u64 id; u32 state, from 1 in the order of
*dgram-jobs*(8); u32 attempt, attempts and size of the body; the stamps of the submitter
and of the worker, each as u64 connection and u32 uid, gid, pid and site; u64 ticket,
age and time until it is due, both in milliseconds; u8, u8 and u16, the lengths of the
queue, the key and the error, which follow. If the body has no room behind it, show the rest.

A _queue row_ has six u64, its jobs in each state; u64 the age of the oldest that waits;
and its name, after a u8 length.

Data that has no room beside the other fields goes in two steps: stage its first bytes,
and then make the request with the rest, STAGED and the same ticket.

Any request may be repeated, and must be after *EPIPE*, *ECONNRESET* or code 1. So give each
submit a key. One that starts with a zero byte is not shown, and libdgram makes those up.

An error answer has one of these codes, and a text: 1 ask again, 2 malformed, 3 bad queue,
4 no such job, 5 it would have to wait, 6 the user's limit, 7 the total, 8 disk full,
9 cannot store, 10 no memory, 11 no longer this worker's, 12 wrong state, 13 too long,
14 not from another site.

# THE FILE

_jobs.db_ is an SQLite database with a write-ahead log. Its *application_id* is 0x64674a42, and
its *user_version* is 1. The service keeps it locked. Times are milliseconds on a
_timeline_ of its own.

*jobs*
	A row for each job: _id_, _queue_, _owner_ (site << 32 | uid), _key_, the submitter's _gid_,
	_pid_ and _connection_, _submitted_, _state_, _attempt_, _attempts_, _due_ (or NULL),
	_size_, the connection _worker_ with _worker_uid_, _worker_gid_ and _worker_pid_, _ticket_
	(0 once the job was taken from it), and _error_.

*bodies*
	_id_, and the text or result as _bytes_, unless that is empty.

*tallies*, *usage*
	How many _jobs_ each _queue_, _owner_ and _state_ has; and each _owner_'s _jobs_ and _bytes_.

*timeline*
	One instant: the kernel's _boot_ id, and the _time_ with the milliseconds _since_boot_ and
	of the _wall_ clock.

# SEE ALSO

*dgram-jobs*(8), *dgram_conn_job_submit*(3), *dgram-wire*(7)
