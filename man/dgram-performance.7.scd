dgram-performance(7)

# NAME

dgram-performance - how fast and how small dgram is, beside other buses

# METHOD

The tables are from one run of

```
./dev bench --rounds 61 --chart man/performance.svg
```

on a virtual machine with two AMD EPYC cores, Linux 6.18, Debian 12 and gcc 12.
Messages are 100 bytes, and each figure is the median of 61 rounds of 0.2 s.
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
:  59.4
:  109.1
:  66
|  bare relay
:  64.0
:  108.9
:  64
|  no broker
:  23.7
:  52.5
:  26
|  Redis 7.0
:  68.3
:  111.4
:  71
|  dbus-daemon 1.14
:  86.0
:  149.1
:  97
|  dbus-broker 33
:  89.1
:  143.2
:  105
|  Mosquitto 2.0
:  92.5
:  146.7
:  109
|  NATS 2.9
:  215.8
:  345.6
:  295
|  ZeroMQ 4.3
:  227.7
:  331.8
:  280

The ratios below should be at most their targets.

[< *Work*
:] *Figure*
:] *Ratio*
:] *Target*
|  classic round trip, to the relay
:  59.4 us
:  0.93
:  1.10
|  call, to the relay
:  61.4 us
:  0.96
:  1.10
|  classic round trip, to the best peer
:  59.4 us
:  0.87
:  1
|  call, to the best peer
:  61.4 us
:  0.90
:  1
|  beside 10,000 idle clients, to none
:  65.0 us
:  1.09
:  1.1
|  lock and unlock, to a round trip
:  129 us
:  2.18
:  2.4
|  lookup in 100,000 names, to a round trip
:  57.0 us
:  0.96
:  1.2
|  between sites, to two NATS and two local
:  470 us
:  0.87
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
:  0.382
:  5.16
:  9.412
:  0.18
|  bare relay
:  0.257
:  6.26
:  17.340
:  0.09
|  no broker
:  0.334
:  5.02
:  26.294
:  0.06
|  Redis 7.0
:  0.323
:  5.45
:  1.633
:  0.83
|  dbus-daemon 1.14
:  0.081
:  22.01
:  0.081
:  23.21
|  dbus-broker 33
:  0.105
:  17.68
:  0.105
:  17.77
|  Mosquitto 2.0
:  0.040
:  38.66
:  0.042
:  38.38
|  NATS 2.9
:  0.259
:  6.73
:  0.853
:  2.06
|  ZeroMQ 4.3
:  0.889
:  1.88
:  0.877
:  2.00

The ratios below should be at least their targets.

[< *Work*
:] *Figure*
:] *Ratio*
:] *Target*
|  single sends, to the relay
:  0.38 M/s
:  1.5
:  0.7
|  single sends, to dbus-broker
:  0.38 M/s
:  3.6
:  2.5
|  corked, to the best peer (missed)
:  9.4 M/s
:  5.8
:  6
|  64 corked senders, to one
:  5.1 M/s
:  0.54
:  0.5
|  the slowest of them, to a fair share
:  
:  0.85
:  0.5
|  rendezvous, to 500 MB/s
:  1058 MB/s
:  2.1
:  1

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

An idle client adds 1.4 KiB, and a datagram that is queued by itself 198 bytes.
After a burst the broker gives back all but 0.5% of what that took. Socket
buffers are the kernel's, and are not counted. An idle broker never wakes, except
to feed a watchdog.

# SEE ALSO

*dgram*(7), *dgram-architecture*(7), *dgram-testing*(7)
