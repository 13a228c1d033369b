dgram-performance(7)

# NAME

dgram-performance - how fast and how small dgram is, beside other buses

# METHOD

The tables are from one run of

```
./dev bench --rounds 17 --chart man/performance.svg
```

on a virtual machine with two AMD EPYC cores, Linux 6.18, Debian 12 and gcc 12.
Messages are 100 bytes unless a size is given, and each figure is the median of
17 rounds of 0.2 s. A call with a size goes to a named port, whose server sends
the request back. The peers carry both as plain messages, and track no replies.
With topics, a rate counts deliveries, one for each message and subscriber. Each
subscriber checks that it got every message, so no figure includes a loss.
*dgram-testing*(7) describes the other works, and how each bus is tuned.

The machine shares its processor, and its rounds commonly differ by half or
more. Ratios move by a tenth or more from run to run. So the round trips of
dgram, the relay and Redis are level within the noise, and a figure that is near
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
one round trip.

[[ *Contender*
:] *Median, us*
:] *99%, us*
:] *CPU, us*
|  dgram
:  48.4
:  81.6
:  57
|  bare relay
:  44.6
:  72.2
:  48
|  no broker
:  18.6
:  39.3
:  20
|  Redis 7.0
:  48.9
:  86.3
:  53
|  dbus-daemon 1.14
:  90.7
:  148.9
:  95
|  dbus-broker 33
:  83.6
:  123.7
:  95
|  Mosquitto 2.0
:  65.4
:  100.3
:  76
|  NATS 2.9
:  147.9
:  238.1
:  192
|  ZeroMQ 4.3
:  184.0
:  253.0
:  235

The ratios below should be at most their targets.

[< *Work*
:] *Figure*
:] *Ratio*
:] *Target*
|  classic round trip, to the relay
:  48.4 us
:  1.09
:  1.10
|  call, to the relay (missed)
:  51.6 us
:  1.16
:  1.10
|  classic round trip, to the best peer
:  48.4 us
:  0.99
:  1
|  call, to the best peer (missed)
:  51.6 us
:  1.05
:  1
|  call by name, to one by number
:  50.9 us
:  0.99
:  1.05
|  a topic each way, to a round trip (missed)
:  54.4 us
:  1.13
:  1.1
|  beside 10,000 idle clients, to none
:  50.8 us
:  1.05
:  1.1
|  lock and unlock, to a round trip
:  115 us
:  2.38
:  2.4
|  lookup in 100,000 names, to a round trip
:  55.0 us
:  1.14
:  1.2
|  between sites, to two NATS and two local
:  417 us
:  0.98
:  1

Most of a round trip is the kernel's four switches between processes. These
figures are for programs with one thread. In one with more, the library polls
before each read, which makes a round trip about a fifth longer.

# LONG MESSAGES

The median time of a call whose request is sent back, in microseconds:

[[ *Contender*
:] *4 KiB*
:] *64 KiB*
|  dgram
:  66
:  180
|  Redis 7.0
:  61
:  152
|  dbus-broker 33
:  88
:  158
|  NATS 2.9
:  168
:  444

The target is to be quicker than each, which is missed against Redis, and at 64 KiB
against dbus-broker too. A frame of 144 bytes carries 100, so the kernel copies 44%
more for dgram than the message has. By *perf*(1), it takes 73% of the CPU time of a
64 KiB call, and making and reading the frames takes 14%.

A call of 1 MiB takes 1.75 ms, and one of 16 MiB 61 ms. Counting both directions, that
is 730 MB/s at 64 KiB, 1200 at 1 MiB and 550 at 16 MiB. A body of 2 MiB or more gets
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
:  0.244
:  8.03
:  6.562
:  0.25
|  bare relay
:  0.190
:  7.82
:  12.562
:  0.13
|  no broker
:  0.341
:  5.28
:  19.767
:  0.09
|  Redis 7.0
:  0.344
:  5.63
:  0.711
:  1.71
|  dbus-daemon 1.14
:  0.052
:  31.95
:  0.058
:  29.80
|  dbus-broker 33
:  0.083
:  22.27
:  0.088
:  19.73
|  Mosquitto 2.0
:  0.051
:  32.05
:  0.051
:  30.96
|  NATS 2.9
:  0.213
:  7.80
:  0.966
:  1.89
|  ZeroMQ 4.3
:  1.133
:  1.50
:  1.061
:  1.67

The ratios below should be at least their targets.

[< *Work*
:] *Figure*
:] *Ratio*
:] *Target*
|  single sends, to the relay
:  0.24 M/s
:  1.3
:  0.7
|  single sends, to dbus-broker
:  0.24 M/s
:  2.9
:  2.5
|  corked, to the best peer
:  6.6 M/s
:  6.2
:  6
|  64 corked senders, to one
:  4.7 M/s
:  0.72
:  0.5
|  the slowest of them, to a fair share
:  
:  0.84
:  0.5
|  rendezvous, to 500 MB/s
:  714 MB/s
:  1.4
:  1

Before each use of its socket the library asks the kernel whether the descriptor
is still its own, in case the program has closed it. A single send is thus two
system calls, and the check takes about 30% off their rate.

By *perf*(1), about 60% of a corked stream's CPU time is in the kernel, which
copies packets and switches tasks. Unlike the relay's, dgram's sender also waits
for credit, and its receiver for the broker to refill its window.

Each of 64 senders sleeps once for every grant, and takes several to get up to
speed. So the shorter the rounds, the lower their ratio.

# TOPICS

One publisher and 8 subscribers, in millions of deliveries a second:

[[ *Contender*
:] *Deliveries*
:] *CPU, us*
|  dgram
:  6.66
:  0.27
|  ZeroMQ 4.3
:  2.35
:  0.78
|  Redis 7.0
:  2.27
:  0.67
|  NATS 2.9
:  1.65
:  1.09
|  dbus-broker 33
:  0.13
:  13.40
|  dbus-daemon 1.14
:  0.09
:  21.85
|  Mosquitto 2.0
:  0.08
:  22.40

That is 2.8 times the best peer, and misses the target of 3. One subscriber gets 4.2
million a second, and 0.96 of that beside 10,000 subscriptions that do not match.

A delivery to 1,000 subscribers takes 1.7 times the CPU time of one to 8, against a
target of 2. For that the quota *datagrams* is raised to 2,000,000. With the default,
*slow = wait* leaves each a queue of 131, so packets are smaller, and it is 2.3 to 2.5 times.

# MEMORY

The broker has 3.1 MiB resident when idle, just over its target of 3, and that moves
by 0.1 between runs. Nearly all is clean pages of the program and its shared
libraries. About 1 MiB comes with libsystemd, which *-Dsystemd=disabled* leaves out.

An idle client adds 1.6 KiB, and a datagram that is queued by itself 197 bytes.
Queued messages take 1.08 bytes for each of theirs at 4 KiB, and 1.02 from 1 MiB.
After a burst the broker gives back all but 0.5% of what that took. Socket
buffers are the kernel's, and are not counted. An idle broker never wakes, except
to feed a watchdog.

# SEE ALSO

*dgram*(7), *dgram-architecture*(7), *dgram-testing*(7)
