dgram-performance(7)

# NAME

dgram-performance - how fast and how small dgram is, beside other buses

# METHOD

The tables are from one run of

```
./dev bench --rounds 15 --chart man/performance.svg
```

on a virtual machine with two AMD EPYC cores, Linux 7.3, Debian 12 and gcc 12.
Messages are 100 bytes unless a size is given, and each figure is the median of
15 rounds of 0.2 s. A call with a size goes to a named port, whose server sends
the request back. The peers carry both as plain messages, and track no replies.
With topics, a rate counts deliveries, one for each message and subscriber. Each
subscriber checks that it got every message, so no figure includes a loss.
*dgram-testing*(7) describes the other works, and how each bus is tuned.

The machine shares its processor, and its rounds commonly differ by half or
more. Ratios move by a tenth or more from run to run. So a figure that is near
its target meets it in some runs only. Measure on your own machine.

To try a change, run one work beside its yardstick. This takes a few seconds:

```
./dev bench --rounds 3 --works stream,publish --contenders dgram
```

Sockets lie in _/dev/shm_, which is tmpfs as _/run_ is, unless *$TMPDIR* names
another folder. The report says so if that is not tmpfs.

## Plain sends

A _plain_ send is one that is not corked.

*stream*
	One plain sender and one receiver. The target is 6 times the best that any
	peer reaches in *stream* or *corked*.

*publish*, *to-name*
	*stream*, by a topic with one subscriber and to a named port. Each call gives
	the name. Both should reach 0.7 times the rate of *stream*.

*plain-64*
	64 plain senders into one port. Together they should reach half the rate of
	*stream*, and the slowest half of its share.

*ports-1k*, *ports-10k*
	One plain sender to 1,000 or 10,000 ports in turn. One process holds them, on
	four handles, and receives in the same order. The first datagram to each port
	is not timed. With 10,000, a datagram should take at most twice the CPU time.

*trip-mt*, *call-mt*
	*trip* and *call*, with a second thread on each side that only sleeps. All
	four should take at most 1.1 times as long as the bare relay.

The contender *dgram-1.0* is the broker and the library of that release, which
*./dev bench* builds from the git history. *corked* should be no slower than it.

## Peers with no broker

Three peers pass a message straight from sender to receiver. That takes half the
switches between processes, so their round trip is quicker than any broker's.
The report says by how much, and the chart draws them in orange. They count for
the _best peer_ of a stream, but not for the _best broker_ of a round trip. None
can gather messages, so their *corked* is their *stream* again.

*posix-mq*, *sysv-mq*
	The kernel's POSIX and System V message queues, with blocking calls. Each
	direction has a queue of 1,024 messages.

*iceoryx*
	Shared memory, with a queue of 256, which is its greatest. A receiver sleeps
	in a wait set, and a publisher waits for room.

Each of their runs has its own IPC namespace, _/dev/shm_ and _/tmp_, so no setting
of the machine changes. That needs root. For other users they are reported as
*skipped*.

## Job queues

```
./dev bench --works jobs
./dev bench --works take,take-full
```

Every job has 100 bytes, and every client has one request under way at a time.
All contenders keep their files below one private folder in _/var/tmp_, or in the
folder that *--disk* names. If that is tmpfs, the report says so, and a target
for *jobs* is at best *unsure*.

*jobs*
	16 processes submit jobs, and 4 take and finish them. A submit returns once
	its job has been synced. The clock stops when the last job is finished. dgram
	should finish at least as many a second as each of *beanstalkd*, with *-b*
	and *-f0*, and *redis-jobs*, a Redis stream with *appendfsync always*.

	They differ in what else they do. Both peers also sync a finish before they
	answer, and delete the job. *dgram-jobs*(8) answers a finish before it is
	synced, and keeps the finished job for longer than a run lasts.

*take*, *take-full*
	One worker takes and finishes jobs while 1,000 or 1,000,000 wait. Only the
	takes are timed, and the queue is filled up again after every 50. The median
	with the full queue should be at most 1.5 times the other. Each queue is first
	filled in round 1, and its file is kept for the later rounds.

## Counting memory

The broker's memory includes its files: all those beside its socket, and every
memfd that it maps. Each counts once, by its allocated blocks, whoever has
touched them. To that come the broker's other resident pages, shared libraries
included.

Only root can see the blocks of the memfds. For other users they count as far as
they are resident in the broker, and a target for memory is at best *unsure*.

# ROUND TRIPS

Times are in microseconds (us). CPU time is that of all processes together, for
one round trip. dgram's journal is on throughout.

[[ *Contender*
:] *Median, us*
:] *99%, us*
:] *CPU, us*
|  dgram
:  51.1
:  93.4
:  61
|  dgram 1.0
:  45.5
:  74.8
:  51
|  bare relay
:  44.1
:  70.9
:  47
|  Redis 7.0
:  47.8
:  76.1
:  53
|  Mosquitto 2.0
:  64.4
:  94.8
:  77
|  dbus-broker 33
:  74.8
:  109.7
:  87
|  dbus-daemon 1.14
:  87.4
:  138.3
:  97
|  NATS 2.9
:  156.4
:  231.7
:  205
|  ZeroMQ 4.3
:  174.0
:  240.8
:  206
|  a plain socket
:  19.1
:  38.9
:  20
|  POSIX message queue
:  16.4
:  33.9
:  16
|  System V message queue
:  16.4
:  31.7
:  16
|  iceoryx 2.0
:  22.4
:  44.0
:  26

The last four have no broker, and are two to three times quicker than any that has.

The ratios below should be at most their targets.

[< *Work*
:] *Figure*
:] *Ratio*
:] *Target*
|  classic round trip, to the relay (missed)
:  51.1 us
:  1.16
:  1.10
|  call, to the relay (missed)
:  52.6 us
:  1.19
:  1.10
|  round trip with threads, to the relay (missed)
:  54.1 us
:  1.23
:  1.10
|  call with threads, to the relay (missed)
:  53.4 us
:  1.21
:  1.10
|  classic round trip, to the best broker (missed)
:  51.1 us
:  1.07
:  1
|  call, to the best broker (missed)
:  52.6 us
:  1.10
:  1
|  call by name, to one by number
:  55.1 us
:  1.05
:  1.05
|  a topic each way, to a round trip
:  55.3 us
:  1.08
:  1.1
|  beside 10,000 idle clients, to none (just missed)
:  56.2 us
:  1.10
:  1.1
|  lock and unlock, to a round trip
:  120 us
:  2.34
:  2.4
|  lookup in 100,000 names, to a round trip
:  56.3 us
:  1.10
:  1.2
|  between sites, to two NATS and two local
:  435 us
:  0.95
:  1

Most of a round trip is the kernel's four switches between processes. By *perf*(1), the kernel
takes 69% of its CPU time, libc, mostly at system calls, 19%, the broker's own code 5% and the
library's 4%. Unlike 1.0, the broker writes its journal, and before each use of its socket the
library asks the kernel whether the descriptor is still its own.

# LONG MESSAGES

The median time of a call whose request is sent back, in microseconds:

[[ *Contender*
:] *4 KiB*
:] *64 KiB*
|  dgram
:  65
:  146
|  Redis 7.0
:  52
:  139
|  dbus-broker 33
:  89
:  121
|  NATS 2.9
:  164
:  382

The target is to be quicker than each, which is missed against Redis, and at 64 KiB
against dbus-broker too. A frame of 144 bytes carries 100, so 44% more is copied
for dgram than the message has.

A call of 1 MiB takes 1.9 ms, and one of 16 MiB 61 ms. Counting both directions, that
is 900 MB/s at 64 KiB, 1090 at 1 MiB and 550 at 16 MiB. A body of 2 MiB or more gets
fresh pages from the kernel each time.

# STREAMS

One sender and one receiver, in millions of messages a second, with the CPU time
of each message. ZeroMQ gathers messages even when they are sent singly.

[[ *Contender*
:] *Single*
:] *CPU, us*
:] *Gathered*
:] *CPU, us*
|  dgram
:  4.841
:  0.33
:  5.267
:  0.30
|  dgram 1.0
:  0.314
:  6.03
:  5.943
:  0.27
|  bare relay
:  0.186
:  7.85
:  11.910
:  0.13
|  a plain socket
:  0.374
:  5.00
:  19.243
:  0.09
|  ZeroMQ 4.3
:  1.160
:  1.57
:  1.044
:  1.70
|  POSIX message queue
:  0.552
:  3.46
:  0.573
:  3.44
|  iceoryx 2.0
:  0.529
:  3.73
:  0.528
:  3.75
|  System V message queue
:  0.505
:  3.60
:  0.516
:  3.56
|  Redis 7.0
:  0.351
:  5.55
:  0.696
:  1.76
|  NATS 2.9
:  0.233
:  7.59
:  0.931
:  1.96
|  dbus-broker 33
:  0.085
:  20.10
:  0.081
:  22.53
|  dbus-daemon 1.14
:  0.059
:  30.23
:  0.048
:  33.59
|  Mosquitto 2.0
:  0.054
:  28.48
:  0.053
:  31.99

The ratios below should be at least their targets.

[< *Work*
:] *Figure*
:] *Ratio*
:] *Target*
|  plain sends, to the best peer (missed)
:  4.8 M/s
:  4.2
:  6
|  plain publishing, to plain sends
:  3.7 M/s
:  0.75
:  0.7
|  plain sends to a name, to a number
:  4.3 M/s
:  0.89
:  0.7
|  64 plain senders, to one
:  3.4 M/s
:  0.71
:  0.5
|  the slowest of them, to a fair share
:  
:  0.81
:  0.5
|  corked, to 1.0 (missed)
:  5.3 M/s
:  0.89
:  1
|  corked, to the best peer (missed)
:  5.3 M/s
:  5.0
:  6
|  64 corked senders, to one
:  3.8 M/s
:  0.73
:  0.5
|  the slowest of them, to a fair share
:  
:  0.82
:  0.5
|  rendezvous, to 500 MB/s
:  1041 MB/s
:  2.1
:  1

One sender to 1,000 ports in turn takes 1.7 us of CPU time for a datagram, and to 10,000
ports 1.7 times that, against a target of at most 2.

A plain stream's profile is flat. By *perf*(1), the two cores are idle for 22% of the time,
while one of the three processes waits for another to wake: the sender sleeps for credit about
every 1,400 datagrams, and the receiver about every 900. Putting a frame in the ring takes 10%,
the broker's copies 5%, the journal's checksum 3%, and the kernel's copies on the way to the
receiver, which has no ring, 8%.

Each of 64 senders sleeps once for every grant, and takes several to get up to
speed. So the shorter the rounds, the lower their ratio.

# TOPICS

One publisher and 8 subscribers, in millions of deliveries a second:

[[ *Contender*
:] *Deliveries*
:] *CPU, us*
|  dgram
:  7.12
:  0.26
|  Redis 7.0
:  2.94
:  0.63
|  ZeroMQ 4.3
:  2.32
:  0.81
|  NATS 2.9
:  1.74
:  1.07
|  dbus-broker 33
:  0.14
:  12.69
|  Mosquitto 2.0
:  0.09
:  21.74
|  dbus-daemon 1.14
:  0.08
:  20.95

That is 2.4 times the best peer, and misses the target of 3. One subscriber gets 4.7
million a second. Beside 10,000 subscriptions that do not match it gets 0.46 of that, against
a target of 0.9. Each rewrite of the journal copies them all.

A delivery to 1,000 subscribers takes 1.8 times the CPU time of one to 8, against a
target of 2. For that the quota *datagrams* is raised to 2,000,000. With the default,
*slow = wait* leaves each a queue of 131, so packets are smaller and cost more.

# JOBS

[[ *Contender*
:] *Jobs a second*
:] *CPU, us*
|  dgram
:  3585
:  388
|  beanstalkd
:  2334
:  201
|  Redis streams
:  2305
:  279

dgram spends the most CPU time on a job, and is ahead because its workers go on during a sync.
Where syncs cost nothing, as on tmpfs, it is behind both. A take needs 213 us with 1,000 jobs
waiting, and 215 us with a million.

# MEMORY

Counting its files, the broker has 3.2 MiB when idle, against a target of 3.5. Nearly all is
clean pages of the program and its shared libraries. About 1 MiB comes with libsystemd, which
*-Dsystemd=disabled* leaves out.

An idle client adds 5.7 KiB, against 8. A queued datagram of a burst takes 250 bytes, against
300. One that comes more than 10 ms after its sender's last to that port takes 376: 192 on the
heap and 184 in the journal. Queued messages are in both too, and take 2.2 bytes for each of theirs
at 4 KiB, and 2.0 from 1 MiB. So their target of 1.1 is missed while the journal is on.

After a burst the broker gives back all but 5% of what that took. A client that has sent a burst
keeps up to 576 KiB of its ring. Socket buffers are the kernel's, and are not counted. An idle
broker never wakes, except to feed a watchdog.

# SEE ALSO

*dgram*(7), *dgram-architecture*(7), *dgram-testing*(7)
