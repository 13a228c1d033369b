dgram-architecture(7)

# NAME

dgram-architecture - how the bus is built, and why

# THE TREE

[[ *Folder*
:< *Holds*
|  include/
:  the public headers
|  base/
:  lists, tables, clocks and the reader for bytes from outside; needs only libc
|  support/
:  what the programs share: options, logging, configuration, systemd
|  libdgram/
:  the client library; _wire/_ has the frame and the page, which the broker uses
   too
|  libdgram/cap/
:  the library of *dgram-cap*(7): _core/_ is the protocol, _objects/_ what is served
   over it, and _client/_ the calls on those
|  libdgram/agent/
:  the library of *ssextagent*(3)
|  broker/
:  *dgramd*(8); _core/_ is all of it that does no I/O
|  services/
:  one folder for each service, and their one main loop in _common/_; _external/_
   has the agents that join over TCP
|  formats/
:  the datagrams of the standard services
|  systemd/, debian/
:  the units and the packaging
|  abi/
:  the record of the libraries' interface; see *dgram-testing*(7)
|  dgramctl/
:  *dgramctl*(1)
|  examples/, tests/, man/
:  programs that the tests run, the tests, and this manual

Services are ordinary clients of the public API. The broker knows of them only
which ports to reserve, and no program but the broker and its tests uses
_broker/_.

# THREE IDEAS

A context switch costs more than all else that happens to a datagram. So the
design saves wake-ups: in a steady stream or ping-pong, nothing waits for an
acknowledgement.

## Credit for senders

The first send between two ports is a round trip, which reports any refusal and
brings credit. Later sends spend it, and are done once the kernel has the
packet. The broker tops it up when half is spent and the port has room. Grants
double from 32 to 2048. They shrink as the port fills, and as its senders
multiply, though not below 512 for that: each grant costs its sender a sleep,
which is dearer than a full packet. While the holder is at work they wait until
it has made real room.

Credit cannot be taken back, so it is kept from idle senders. One that takes
more than 1000 ms over a grant starts small again, and once its user's quota is
half used it starts from one.

So the broker never has to stop reading a socket. If it did, one full port would
hold up all else that its sender writes, and two servers that send to each other
could deadlock. The price is that a queue can pass its depth by the credit
already granted.

## A cursor for receivers

The broker pushes datagrams ahead, and keeps them queued. The library moves a
cursor in shared memory as it hands each one over. When the holder dies, the
broker reads the cursor and knows exactly where the next holder starts.

The library moves the cursor by compare-and-swap, so the broker can move it too,
and thereby take back what it pushed: for an unbind, a purge or a clean stop. A
request can be withdrawn from the middle, so each has a bit that goes to
whichever side sets it first.

When the broker needs to hear of progress, it sets an alarm in the page.
Otherwise a sweep collects what was received 50 ms later, and then an idle
broker sleeps.

## Output is pulled

The broker keeps no queue of frames for a client. A binding, flow, call or watch
that has something to say joins its connection's list, once, and makes its
frames when the socket has room. Credit is a limit that only grows, and a port's
notices are a count, so both merge. A client that never reads costs one unsent
packet, its results, which have a quota, and the objects that it has already
been charged for.

# THE BROKER

It is one thread with one libevent loop. Each event is a step: give the core the
time, feed it frames, let it run, and write what it has to say. A client at
fault is only marked, and is closed at the end of the step, so nothing is freed
under its caller.

The core has no I/O and no clock of its own, so a test can drive it frame by
frame.

[[ *In core/*
:< *Is*
|  peer, dispatch
:  a connection, and the table from frame types to handlers
|  port, queue, datagram
:  the port table with each user's share in a port, a port's queue, and what is
   in it
|  flow
:  credit
|  holding
:  a port's holder, and binds that wait for one to go
|  call, reply_port, answers
:  calls, their ports, and the count of answers received
|  reply
:  datagrams that spend no credit
|  party, meeting, bench
:  one side of a rendezvous and its data, whom it may meet, and the table
|  unique, gift
:  unique numbers, and ports on their way to an heir
|  cargo
:  descriptors that go with a datagram
|  link, site, stream
:  the link's requests, another broker, and the bytes that go to it
|  route, invitation
:  queues that drain to another site, and ports open to its replies
|  watch, monitor, listing
:  notices, copies of traffic, and listings
|  policy, permit, user
:  the configuration, who may do what, and the quota accounts
|  bus, timer, counters
:  the run, the timers and the books
|  snapshot
:  the saved queues

A frame's handler does little more than mark the ports that it touched. The run
then visits each once, to collect what was received, expire, grant credit and
push. So a packet of 256 datagrams costs one visit, and nothing on that path
walks all ports or all clients. Plain datagrams of one packet share entries of
the queue, because each entry costs a cache miss whenever the queue is walked.

Each object is charged to a user when it is made, and refunded when it is freed.
A reply to a plain datagram is charged to the asker, so that a client who does
not read costs the server nothing. If the asker no longer has the flow that it
asked on, the server pays, from at most half of its quota.

Reply ports are handed out in turn. If a call ends after its server received the
request and before it answered, the port rests for 300 seconds, or until the
late answer comes. A port of that range that was the source of a plain datagram
is not handed out while the datagram is queued, and rests afterwards, though it
can still be bound. A user has at most 4096 ports at rest; past that, the oldest
rest is cut short.

## Rendezvous

Each operation is a _party_. When two meet, the receiver's gets a ring of
frames, and the sender a window that follows the ring's room. The ring is
emptied as the receiver's socket takes it, so a slow receiver slows only its own
sender. An operation that meets elsewhere is paired with a _proxy_, which stands
for it at that site, and the same code moves the data between the two.

A unique number is a counter put through a Feistel network with SipHash as its
round function. That is a permutation, so no table of used numbers is needed.

## Descriptors

They are never pushed ahead. A receiver that reaches their datagram fetches
copies, and the broker closes its own when the cursor has passed. So they
survive a holder's death, and a receiver without room loses nothing.

The kernel counts descriptors that lie unread in a socket against the broker. So
those have a quota too, which is refunded only when that socket is empty, even
after its connection has ended.

## Other sites

Another broker is a peer like any client, with quotas of its own, whose frames
go through a stream that the link carries. Credit, calls and rendezvous need no
second form to cross. A remote port is a local queue, a _route_, that spends
credit at the far one.

The link may be killed with pieces in its hands, so only the brokers can know
what has arrived. Each keeps what it sent until the other has acknowledged it.

# THE LIBRARY

One mutex guards a handle. A call tries its step, and if it cannot go on, it
waits and tries again. A step is all or nothing, so a wait that fails has
changed nothing.

The library starts no thread. One of the waiting threads polls the socket, files
each frame where it belongs and wakes the threads that it concerns. When it
leaves, another takes over. A process with one thread, whose packets come
briskly, sleeps in *recv*(2) instead, for 8 ms at a time: *poll*(2) before each
one makes a round trip about a fifth longer.

A handle outlives its socket. Its ports and watches are state, which each new
connection restores. All handles are in one registry, so that *fork*(2) leaves
the child none of the parent's sockets, and *exit*(3) sends what was gathered.

# RESTARTS

At a clean stop the broker stops accepting, shuts each socket for reading so
that further sends fail, reads all that was sent, takes back all that was not
received, and saves the queues. A send that failed is made again by the library,
to the next broker.

A client may be busy for hours before it notices a restart, and must not lose a
port or a lock meanwhile. So the broker keeps a roster, which is up to date even
after SIGKILL. The next broker makes a connection that is _away_ for each entry
whose process still lives, and holds its ports. It watches the process with a
pidfd, or else looks every second. A process in a pid namespace that it cannot
see is given 60 seconds.

Connection ids count up from the time of the broker's start, in microseconds
since 1970, and past every id in the roster and the saved queues, in case the
clock was set back.

## The roster

The file is the socket's path with _.roster_ added. Numbers are little-endian.
It is never synced, because it means nothing after a reboot. One of another
boot, version or owner is ignored.

The header is 64 bytes: "DGRMROST", the version (1) in 4 bytes, the 36
characters of the kernel's boot id, and zeros. Records of 32 bytes follow. Each
is written in place with one system call and lies within one page, so a kill
cannot tear it.

[[ *Offset*
:[ *Size*
:< *Content*
|  0
:  4
:  kind: 0 unused, 1 a connection, 2 a port that it holds, 3 one that it was
   given, 4 a port that awaits its heir, with the giver's uid and the heir's pid
   or connection
|  4
:  12
:  uid, gid and pid, 4 bytes each
|  16
:  8
:  the connection id
|  24
:  8
:  the port; or, for a connection, when it was entered, in microseconds of
   *CLOCK_BOOTTIME*

A process that started after that time merely has the same pid, and is not
waited for.

# SEE ALSO

*dgram*(7), *dgram-rendezvous*(7), *dgram-wire*(7), *dgramd*(8)
