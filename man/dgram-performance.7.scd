dgram-performance(7)

# NAME

dgram-performance - how fast and how small dgram is, beside other buses

# METHOD

Every figure here is from one run of

	./dev bench --rounds 15 --time 0.2 --chart man/performance.svg

on a virtual machine with two AMD EPYC cores, Linux 6.18, Debian 12 and gcc 12.
Messages are 100 bytes, and each figure is the median of the rounds.
*dgram-testing*(7) describes each work, and how each peer is tuned.

The machine shares its processor, and its rounds commonly differ by half or
more. Ratios move by about a tenth from run to run. So the round trips of dgram
and Redis are level within the noise, and a ratio that is near its target meets
it in some runs only. Measure on your own machine.

# ROUND TRIPS

Times are in microseconds (us). CPU time is that of all processes together, for
one round trip.

[[ *Contender*
:] *Median, us*
:] *99%, us*
:] *CPU, us*
|  dgram
:  63.6
:  236.9
:  74
|  bare relay
:  61.3
:  107.3
:  65
|  no broker
:  26.0
:  90.6
:  28
|  Redis 7.0
:  65.2
:  129.7
:  80
|  Mosquitto 2.0
:  87.9
:  152.0
:  105
|  dbus-broker 33
:  114.9
:  288.2
:  134
|  dbus-daemon 1.14
:  121.7
:  322.8
:  141
|  ZeroMQ 4.3
:  222.9
:  390.4
:  279
|  NATS 2.9
:  250.6
:  398.2
:  325

The ratios below should be at most their targets.

[< *Work*
:] *Figure*
:] *Ratio*
:] *Target*
|  classic round trip, to the relay
:  63.6 us
:  1.04
:  1.10
|  call, to the relay
:  64.8 us
:  1.06
:  1.10
|  classic round trip, to the best peer
:  63.6 us
:  0.98
:  1
|  call, to the best peer
:  64.8 us
:  0.99
:  1
|  beside 10,000 idle clients, to none
:  64.2 us
:  1.01
:  1.1
|  lock and unlock, to a round trip
:  146 us
:  2.30
:  2.4
|  lookup in 100,000 names, to a round trip
:  74.6 us
:  1.17
:  1.2
|  between sites, to two NATS and two local
:  531 us
:  0.89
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
:  0.294
:  6.73
:  5.217
:  0.32
|  bare relay
:  0.151
:  9.57
:  10.650
:  0.14
|  no broker
:  0.346
:  5.39
:  18.163
:  0.10
|  Redis 7.0
:  0.273
:  7.00
:  0.690
:  1.80
|  Mosquitto 2.0
:  0.044
:  37.61
:  0.047
:  35.34
|  dbus-broker 33
:  0.070
:  25.76
:  0.069
:  25.11
|  dbus-daemon 1.14
:  0.046
:  35.72
:  0.049
:  35.18
|  ZeroMQ 4.3
:  0.833
:  2.06
:  0.806
:  2.00
|  NATS 2.9
:  0.154
:  10.24
:  0.819
:  2.12

The ratios below should be at least their targets.

[< *Work*
:] *Figure*
:] *Ratio*
:] *Target*
|  single sends, to the relay
:  0.29 M/s
:  1.9
:  0.7
|  single sends, to dbus-broker
:  0.29 M/s
:  4.2
:  2.5
|  corked, to the best peer
:  5.2 M/s
:  6.4
:  6
|  64 corked senders, to one (missed)
:  2.5 M/s
:  0.47
:  0.5
|  the slowest of them, to a fair share
:  
:  0.76
:  0.5
|  rendezvous, to 500 MB/s
:  710 MB/s
:  1.4
:  1

With 64 senders each grant of credit is one packet, so a sender sleeps and wakes
for every 256 datagrams. Two thirds of that work's time is in the kernel.

# MEMORY

The broker has 2.95 MiB resident when idle, shared libraries included. An idle
client adds 1.4 KiB, and a queued datagram 198 bytes. After a burst it gives
back all but 0.5% of what that took. Socket buffers are the kernel's, and are not
counted. An idle broker never wakes, except to feed a watchdog.

# SEE ALSO

*dgram*(7), *dgram-architecture*(7), *dgram-testing*(7)
