dgram-performance(7)

# NAME

dgram-performance - how fast and how small dgram is, beside other buses

# METHOD

The tables are from one run of

```
./dev bench --rounds 21 --chart man/performance.svg
```

on a virtual machine with two AMD EPYC cores, Linux 6.18, Debian 12 and gcc 12.
Messages are 100 bytes unless a size is given, and each figure is the median of
21 rounds of 0.2 s. A call with a size goes to a named port, whose server sends
the request back. The peers carry both as plain messages, and track no replies.
With topics, a rate counts deliveries, one for each message and subscriber. Each
subscriber checks that it got every message, so no figure includes a loss.
*dgram-testing*(7) describes each work, and how each peer is tuned.

The machine shares its processor, and its rounds commonly differ by half or
more. Ratios move by a tenth or more from run to run. So the round trips of
dgram, the relay and Redis are level within the noise, and a figure that is near
its target meets it in some runs only. Measure on your own machine.

# ROUND TRIPS

Times are in microseconds (us). CPU time is that of all processes together, for
one round trip.

[[ *Contender*
:] *Median, us*
:] *99%, us*
:] *CPU, us*
|  dgram
:  48.4
:  72.2
:  56
|  bare relay
:  43.8
:  69.6
:  47
|  no broker
:  19.1
:  39.1
:  20
|  Redis 7.0
:  46.4
:  78.1
:  51
|  dbus-daemon 1.14
:  78.6
:  121.3
:  88
|  dbus-broker 33
:  65.4
:  110.2
:  81
|  Mosquitto 2.0
:  63.1
:  92.5
:  72
|  NATS 2.9
:  139.4
:  224.0
:  179
|  ZeroMQ 4.3
:  160.2
:  219.0
:  198

The ratios below should be at most their targets.

[< *Work*
:] *Figure*
:] *Ratio*
:] *Target*
|  classic round trip, to the relay (missed)
:  48.4 us
:  1.105
:  1.10
|  call, to the relay (missed)
:  48.3 us
:  1.103
:  1.10
|  classic round trip, to the best peer (missed)
:  48.4 us
:  1.04
:  1
|  call, to the best peer (missed)
:  48.3 us
:  1.04
:  1
|  beside 10,000 idle clients, to none
:  39.3 us
:  0.81
:  1.1
|  lock and unlock, to a round trip
:  91 us
:  1.88
:  2.4
|  lookup in 100,000 names, to a round trip
:  44.8 us
:  0.93
:  1.2
|  between sites, to two NATS and two local
:  323 us
:  0.84
:  1

Most of a round trip is the kernel's four switches between processes. These
figures are for programs with one thread. In one with more, the library polls
before each read, which makes a round trip about a fifth longer.

# STREAMS

One sender and one receiver, in millions of messages a second, with the CPU time
of each message. ZeroMQ gathers messages even when they are sent singly.

[[ *Contender*
:] *Single*
:] *CPU, us*
:] *Gathered*
:] *CPU, us*
|  dgram
:  0.291
:  6.66
:  7.775
:  0.22
|  bare relay
:  0.226
:  6.63
:  14.013
:  0.11
|  no broker
:  0.436
:  4.10
:  23.377
:  0.08
|  Redis 7.0
:  0.418
:  4.58
:  1.295
:  1.06
|  dbus-daemon 1.14
:  0.080
:  23.18
:  0.079
:  22.56
|  dbus-broker 33
:  0.100
:  17.74
:  0.096
:  18.37
|  Mosquitto 2.0
:  0.060
:  25.69
:  0.064
:  25.10
|  NATS 2.9
:  0.270
:  6.27
:  1.292
:  1.45
|  ZeroMQ 4.3
:  1.312
:  1.26
:  1.398
:  1.27

The ratios below should be at least their targets.

[< *Work*
:] *Figure*
:] *Ratio*
:] *Target*
|  single sends, to the relay
:  0.29 M/s
:  1.3
:  0.7
|  single sends, to dbus-broker
:  0.29 M/s
:  2.9
:  2.5
|  corked, to the best peer (missed)
:  7.8 M/s
:  5.6
:  6
|  64 corked senders, to one
:  5.8 M/s
:  0.75
:  0.5
|  the slowest of them, to a fair share
:  
:  0.87
:  0.5
|  rendezvous, to 500 MB/s
:  918 MB/s
:  1.8
:  1

Before each use of its socket the library asks the kernel whether the descriptor
is still its own, in case the program has closed it. A single send is thus two
system calls, and the check takes about 30% off their rate.

By *perf*(1), about 60% of a corked stream's CPU time is in the kernel, which
copies packets and switches tasks. Unlike the relay's, dgram's sender also waits
for credit, and its receiver for the broker to refill its window.

Each of 64 senders sleeps once for every grant, and takes several to get up to
speed. So the shorter the rounds, the lower their ratio.

# MEMORY

The broker has 3.0 MiB resident when idle, which is at its target of 3 and moves
by 0.1 between runs. All but 0.3 MiB is clean pages of the program and its shared
libraries. A third comes with libsystemd: built with *-Dsystemd=disabled*, the
same work gives 2.0 MiB.

An idle client adds 1.4 KiB, and a datagram that is queued by itself 196 bytes.
After a burst the broker gives back all but 0.5% of what that took. Socket
buffers are the kernel's, and are not counted. An idle broker never wakes, except
to feed a watchdog.

# SEE ALSO

*dgram*(7), *dgram-architecture*(7), *dgram-testing*(7)
