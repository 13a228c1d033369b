dgram-jobs(8)

# NAME

dgram-jobs - job queues: work that gets done, whatever is killed

# SYNOPSIS

*dgram-jobs* [*--state-dir* _DIR_] [*--config* _FILE_] [*--socket* _PATH_]

# EXAMPLE

```
$ dgramctl job work shout -- tr a-z A-Z &
$ dgramctl job submit shout hello --wait
HELLO
```

# DESCRIPTION

*dgram-jobs* holds the port dgram/jobs. A _job_ is a text of any bytes, as long as a
message may be, that a _submitter_ puts in a named _queue_. Any number of _workers_ take
jobs, oldest first, one for each time that they ask. Use it through *job* in
*dgramctl*(1), or *dgram_conn_job_submit*(3).

A queue's name has the form of a topic's, and up to 63 bytes. A queue exists while it has jobs.
A submit is answered once the job is on disk, and from then on the job survives a power
cut. Its id is never given out again.

[[ *State*
:< *Until*
|  waiting
:  a worker takes it
|  delayed
:  its delay is over: the submitter's, or the one after a failure
|  running
:  its worker says how it went or ends, or its time limit runs out
|  done
:  it is dropped, after 3600 seconds. It has its result in place of its text.
|  failed
:  it is retried by hand or dropped, after 604800 seconds. It has its last error.
|  cancelled
:  it is retried by hand or dropped, as one that is done

Each take uses one of the job's _attempts_, of which it has 5 by default. After a failure
it is delayed for 1 second, and twice as long each time up to 3600 seconds. If its worker
ends, it goes to another at once. That attempt is used up too, so a job that kills its
workers comes to an end. A worker that hands a job back uses none.

A worker has ended when its process has, and every process that shares its lifeline; see
*dgram_open*(3). There is no lease to renew. A restart of the service or the broker, even by
SIGKILL, takes no job from a worker.

A submitter may give a job a _key_. For as long as that job is kept, the same user's submit
with that key to that queue makes no job, and gets the first one's id.

## When a job can run twice

- Its worker failed or ended, perhaps after the work itself was done.
- Its time limit ran out, if only because the service or broker was away. Whatever the first worker says after that is refused, but if that
  worker is stuck, it may still be at work.
- The machine was restarted while it ran, or the power was cut just after it had finished.
  The end of a job is synced at once, but its worker does not wait for that.
- It was cancelled while it ran, and then retried.
- Its submitter gave up before the answer came, and submitted it again without a key.

So make a job safe to repeat, or give it 1 attempt. Then it fails in the first three cases,
except that a power cut can also undo a take that was just made.

## Time

Delays and limits run with the time since boot, so a step of the wall clock does nothing
to them. Only the time from the last change before a reboot to the next start is taken
from the wall clock. If that has gone back, it counts as none.

## Who may

Anybody who may send to the port may submit. A job goes only to workers of its submitter's
user, to root, and to those whom *workers* names for the queue. Only they see it or change
it. So two users can use one name for a queue, and not notice each other.

Another site may submit, show and wait if its link exports dgram/jobs. All its users count as
one, and their jobs go to root and to those named.

## Events

Each change of state is published at dgram/jobs/_UID_/_QUEUE_, for each user who may
see the job. The broker shows that topic to that user alone, so subscribe to dgram/jobs/#.
With *workers = \**, it is published once, with "all" for _UID_. A job that is purged before
it has ended is announced as cancelled. Events are not stored, and a kill of the service or
the broker can lose the latest.

```
{"id":12,"state":"running","attempt":1}
```

# OPTIONS

*--state-dir* _DIR_
	Keep the jobs in _DIR_, which is made if it is missing. Without it they are in memory
	and end with the service, and ids start at the time in microseconds.

*--config* _FILE_
	Read the settings from _FILE_. Under systemd that is _/etc/dgram/jobs.conf_.

*--socket* _PATH_
	The bus's socket.

*--help*, *--version*
	Show the options, or the version.

# CONFIGURATION

The syntax is that of *dgramd.conf*(5). SIGHUP reads the file again, and a bad one leaves the
old settings in force.

```
[queue print/#]
workers = lp, @printers
attempts = 3

[quota]
bytes = 64M
```

## [queue PATTERN]

There can be 1024 of these. Where they overlap, each key comes from the last that sets it.

*workers* = _LIST_
	Who else may run, see and change all its jobs: up to 1024 users. A group stands for
	the members that it has when the file is read.

*attempts* = _N_
	For a job whose submitter does not say, up to 1000000.

*retry-delay* = _SECONDS_
	The delay after a job's first failure.

*keep* = _SECONDS_, *keep-failed* = _SECONDS_
	How long a job is kept once it has ended. A change applies to those that end later.

## [quota] and [total]

The limits for each user, and for all together, which are 4 times as much by default. Jobs that
have ended count until they are dropped or purged.

*jobs* = _N_
	The default is 1048576.

*bytes* = _SIZE_
	Of texts and results. The default is 256M. A result is taken up to twice the limit,
	since the work has been done. Past that its job fails, and is not tried again.

*waits* = _N_
	Takes and waits that are under way. The default is 4096.

# FILES

_DIR_/jobs.db, _DIR_/jobs.db-wal
	The jobs; see *dgram-jobs*(5). The second is there while the service runs and after
	a crash, and then has the latest jobs, so keep the two together. The room of jobs that
	were dropped is used again. A file that is damaged or newer is named in the log and
	left untouched, and the service exits. SQLite checks the structure, but not the
	bytes of a text, and takes damage in the second file for its end.

_DIR_/jobs.reserve
	1 MiB that is freed bit by bit when the disk is full, so that workers can go on. Submits
	are then refused with *ENOSPC* until there is room for it again, or a quarter of _jobs.db_
	is free.

_DIR_/jobs.lock
	Locked by the service that has the directory.

# EXIT STATUS

*0*
	Stopped by SIGTERM or SIGINT.

*1*
	The port is taken or not allowed, the configuration or the state directory cannot be
	used, or the disk failed a sync.

*2*
	A mistake on the command line.

# SEE ALSO

*dgramctl*(1), *dgram_conn_job_submit*(3), *dgram-jobs*(5), *dgram-systemd*(7)
