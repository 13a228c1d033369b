dgram-journal(5)

# NAME

dgram-journal - how queues outlast a broker that is killed

# EXAMPLE

```
$ export DGRAM_SOCKET=$XDG_RUNTIME_DIR/bus
$ dgramd &
$ dgramctl send 9 hello
$ kill -9 $!
$ dgramd &
dgramd: the last broker did not stop cleanly; datagrams recovered: 1, lost or in doubt: 0
$ dgramctl receive 9 --count 1
hello
```

# DESCRIPTION

*dgramd*(8) writes each change to its queues, retained values and subscriptions
to a mapped file, the _journal_, before it tells anybody. The kernel keeps that
file when the process dies, and the next broker on the socket goes on from it.
*dgram*(7) says what that promises to a program.

The journal is never synced, so it does not cover a power cut, and one from another
boot is ignored. Only the broker's user can read it, and another user's is replaced unread.

It is the socket's path with _.journal_ added. That should be in memory, as _/run_ is.
For a socket on flash, *journal* in *dgramd.conf*(5) or *dgramd --journal* moves it or
turns it off. A journal that lies beside the socket is then still recovered, once.
One that you have moved is found only under the same setting. So before you change that,
stop the broker cleanly, with *--state-dir*, and see that the file has gone.

A clean stop removes the journal once *--state-dir* has everything. Otherwise it stays,
so a restart loses nothing even without that option. To start with empty queues,
remove it while no broker runs.

# SIZE

A datagram of a stream takes 103 to 120 bytes, and one that came alone 184. A long message
takes its size. An event's bytes are written once for all its subscribers. The quotas
of *dgramd.conf*(5) limit these, and so the journal.

At the latest when the file is twice that, plus 3 MiB, the broker writes what is still
queued to a second file, whose name ends in _.new_, and the two swap names. So a
busy bus can need three times what is queued, plus 6 MiB. Nothing is served during
that copy. After 100 ms of quiet the second file goes, and the journal shrinks.

# TROUBLE

No trouble with the journal stops the broker or keeps it from starting. It logs the
cause, and the gauge *unprotected* is 1 for as long as a crash would lose the queues.

[[ *What happens*
:< *What the broker does*
|  The disk is full
:  It gives up the records, and tries again after a second or more. If it
   crashes meanwhile, the next counts what was queued as *lost.crash*.
|  The file is removed
:  It writes a new one, at its first step after a second. A crash before that loses the
   queues without a word.
|  The file is cut short
:  It writes a new one at its next change.
|  It is damaged, or newer, at the start
:  It uses none of it, since a part could repeat datagrams. It adds 1 to
   *damaged_files*, and counts what was queued if the header is sound.
|  A setting names a file that is no journal, or another broker's
:  It leaves that file alone, and goes on without a journal.

# FORMAT

This is version 1. Numbers are in the machine's byte order. The header has 144 bytes.

[[ *Offset*
:[ *Size*
:< *Content*
|  0
:  8
:  "DGRMJRNL"
|  8
:  4
:  the version
|  12
:  36
:  the kernel's boot id
|  48
:  4
:  how many commits there have been; its lowest bit picks the one in force
|  52
:  4
:  1 after a clean stop
|  56
:  8
:  a file of saved queues that the journal includes, as its inode XOR its
   device << 40; or 0
|  64
:  80
:  two commits

A _commit_ is five u64: the _size_ of the file that counts, or 0 if the records were
given up; how many datagrams are _queued_; _low_ and _high_; and a check. For each u64
from offset 144 to _size_, add it to _low_ and then _low_ to _high_. The check is the
complement of size + 3 queued + 5 low + 7 high + the number of commits. The broker
fills in the other commit and then raises that number, so a kill leaves one whole.

Records follow. Each starts with a u32 size, which is a multiple of 8, and four u8:
_kind_, _gone_, _site_ and _count_.

*1* an entry of a queue, *2* a datagram that _site_ has yet to acknowledge
	The first 44 bytes of a frame of *dgram-wire*(7); u32 the user who pays; u64 the
	only connection that may receive it, or 0; u32 its id; u32 the id of the entry
	that it goes ahead of, or 0; u32 the id of a publication, or 0. Then four u8:
	the lengths of two names, the number of payloads, and whether there is a body.
	Then the port's name; that of the topic or source; the payloads, newest first;
	and the body, after its size as a u32. The entry has _count_ datagrams. Only the
	first record of a publication has its topic, payloads and body.

*3* a retained value, *4* a subscription
	The same, with two u64 ahead of the names: its place in the order in which both
	were made, and the place of the last value that a subscription has been given.
	A subscription's payload is its pattern, its body is its maker's groups, and its
	id is that of the mark behind its values, or 0. A later record replaces an
	earlier one, or with _gone_ ends it.

*5* pushed, *6* ended, *7* taken back, *8* no change
	u64 port; u64 the connection that owns it, or 0; u32 id; u32 number; u64 events
	that have expired there; the holder as u64 connection, u32 uid, gid and pid; 4
	unused bytes. With 5, the entry's oldest datagram has that number, and _count_ are
	yet to be pushed. With 6, its oldest _count_ have left the queue. With 7, all
	that was pushed waits again.

*9* frames taken
	u64 connection, u32 how many frames it has sent, 4 unused bytes.

*10* the counts of _site_
	Two u64 sessions, of sending and of taking; u32 SENDs acknowledged in the first,
	and taken in the second; u32 how many of the latest records of kind 2 still
	count; 4 unused bytes.

*11* a way for replies from or to _site_
	u64 a local port; u64 the remote port that it is an alias of, or 0 if it may be
	replied to. _gone_ ends it.

*12* _count_ datagrams have joined an entry
	The port as two u32, the low one first; u32 id; and their payloads, newest first.

# SEE ALSO

*dgramd*(8), *dgram*(7), *dgram-wire*(7), *dgram-architecture*(7)
