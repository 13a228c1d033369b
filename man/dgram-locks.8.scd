dgram-locks(8)

# NAME

dgram-locks - grant named locks at port 2000

# SYNOPSIS

*dgram-locks* [*--state-dir* _DIR_] [*--config* _FILE_] [*--socket* _PATH_]

# DESCRIPTION

*dgram-locks* holds port 2000 and answers a request for a lock when it grants it.
Use it with *dgramctl lock*, with *dgram_conn_lock*(3), or with *dgram_send*(3)
and the format below. The port and the delayed reply are those of the lock
service in the specification "Network-like IPC". All else is our choice.

A lock is a name of 1 to 55 bytes, any but zero, and exists while somebody holds
or awaits it. It has one exclusive holder, or any number of shared ones. Turns
are granted in order of arrival, so a shared request waits behind an exclusive
one that came first, and no writer starves.

A turn belongs to the connection that asked. Only that connection can release
it, and it ends when the connection does, but see *LOCKS IN DOUBT*. Two turns of one connection exclude
each other like any others. Deadlocks are not detected.

Every grant carries a fencing token, greater than that of any earlier grant of
any lock. A resource that remembers the greatest token it has seen can turn away
a former holder. Tokens start from the date in microseconds, and have gaps.

Whoever may send to port 2000 may take any lock and list them all; see
*dgramd.conf*(5) to narrow that. A request from another site is refused. The
service never waits for a client: a reply that finds no room is lost.

# OPTIONS

*--state-dir* _DIR_
	Record holders, waiters and the token ceiling in _DIR/locks_; see
	*dgram-locks*(5). _DIR_ is made if its parent exists.

*--config* _FILE_
	Read _FILE_ at the start. It is written like *dgramd.conf*(5), and has one
	key: *turns* in *[quota]*, how many turns, held or waiting, one user may have.

*--socket* _PATH_
	The bus. The default is *$DGRAM_SOCKET*, else _/run/dgram/bus_.

*--help*, *--version*
	Show the options, or the version.

# LIMITS

- 131072 turns for each user, unless the configuration says otherwise
- 4096 waiting turns for each user
- 16384 turns at one lock, and 4096 more for exclusive requests, so that readers
  cannot keep a writer out of the queue
- 524288 turns in all

A process that uses up its user's turns or waits leaves each other process an
allowance, by the rule of *dgramd.conf*(5): at first 512 turns and 16 waits. One
that fills a lock with shared turns leaves each other process 64 of them, from
the room for exclusive requests. The log names the process that holds the most
of a quota, and *dgramctl locks* lists every turn with its pid.

# RESTARTS

Each change is written to the state file before anybody hears of it. So the
service may be stopped or killed at any moment, and the next one has the same
holders, with the same tokens, and the same waiters in the same order. A holder
need do nothing. One that has died meanwhile loses its lock when the service is
back. If the file cannot grow, the request is refused. If it cannot be written
at all, the service exits without replying. A new file takes its first room at
the first request, so until then a full disk stops every lock, and a restart.

*Without --state-dir* the file is the socket's path with _.locks_ added, and is
removed when the service stops with no lock in use. Locks are as safe as above
for as long as that file lasts. Tokens then grow across a reboot only if the
date does. If the service may not make that file it says so, and keeps its locks
in memory: *a restart then forgets them, and can leave two holders*. So can
changing *--state-dir* while a lock is held. A file that is removed is written
again at the next request and at a stop, so that matters only if the service is
killed before either.

When the broker is stopped or killed, its successor keeps each connection until
the process comes back or dies, so holders keep their locks. This needs the
broker's files beside its socket. If its client table is lost, the locks are in
doubt, and *dgramctl lock* kills its command.

A restart can lose a datagram: the one request that the service had in hand when
it was killed, or whatever was queued in a broker that was killed.
*dgram_conn_lock*(3) and *dgramctl* repeat their requests, and are not affected.
A program that writes its own should do this:

. Give each turn a new ticket.
. Skip any reply with another operation or ticket. After a restart of the
  service or the broker, each holder with a ticket is sent its grant again.
. If no reply comes for a while, send the same request again. A repeated *TAKE*
  keeps its place or its token. A repeated *RELEASE* may answer *NOT_FOUND*.

With ticket 0 a request has exactly one reply, and waiters are still served
after a restart. But it cannot be repeated, and its grant is never sent twice.
If the request or the grant is lost, the program waits until it ends its
connection, and others may wait behind it. It never becomes a second holder.

# LOCKS IN DOUBT

A connection can end while its process works on: the program closed the library's
socket, the broker cut it off, or a restarted broker has lost its client table.
The broker then reports the end as in doubt. The connection's waits end, its locks
stay held, the service logs it, and *dgramctl locks* shows them as *in-doubt*.

Such a lock passes on in three ways:

- The holder's lifeline is let go; see *dgram_open*(3). The service asks every
  250 ms.
- The holder releases it from a new connection, with its token.
  *dgram_conn_unlock*(3) does that by itself.
- Root breaks it with *dgramctl lock --break*. That is the only way if the holder
  has died and nothing is left to prove it: the socket's directory was emptied, or
  a program with the static library of 1.0 was in another pid namespace than the
  broker when that was restarted.

So where a container's restart empties the socket's directory, but ends every
holder too, do not give this service a *--state-dir* that outlasts it.

# DATAGRAM FORMAT

Integers are unsigned and little-endian. Send zeros in all that a request does
not use.

[[ *Offset*
:[ *Size*
:< *Content*
|  0
:  1
:  the operation: 1 *TAKE*, 2 *RELEASE*, 3 *CANCEL*, 4 *LIST*, 5 *BREAK*; a
   reply adds 128
|  1
:  1
:  the status; 0 in a request
|  2
:  2
:  flags of *TAKE*: 1 *SHARED*, 2 *TRY*, 4 *REPEATS*
|  4
:  4
:  the timeout of *TAKE* in milliseconds, or 0 for none
|  8
:  8
:  the ticket, which a reply echoes
|  16
:  8
:  the token, in a grant or a *RELEASE*
|  24
:  20
:  used by *LIST* only
|  44
:  56
:  the name, ended by a zero byte; a reply echoes it

In a reply whose status is not 0, bytes 24 to 99 are instead the reason in
English, ended by a zero byte. A refused request changes nothing.

The ticket is the client's own number for a turn, and tells apart the turns of
one connection at one lock. The library uses those from 2^63 up.

*TAKE*
	Asks for a turn. It is ignored without a source port. With *TRY* it does not
	wait. If the connection has a turn with this name and ticket, and that is not
	0, the request is a repeat: it replaces the timeout and the place to reply to,
	and its mode must be the same.

	*REPEATS* promises to repeat the request whenever a restart cuts it off, and
	needs a ticket. After a restart such a waiter is granted nothing until it
	does, and loses its place after 2 seconds, so that no lock goes to one that
	gave up meanwhile. It is not sent a grant again unasked.

*RELEASE*
	Ends the turn with this name and ticket. If that still waits, its *TAKE* is
	answered with *CANCELLED*, unless it has *REPEATS*. With ticket 0 it ends the
	oldest turn with ticket 0, and only if that is held. With the turn's token, any
	connection of the same user can end a turn that is in doubt.

*BREAK*
	Ends every held turn of the name, and tells no holder. Only root and the
	service's own user may. Do not repeat it: it would break the next holder.

*CANCEL*
	Ends the wait with this name and ticket, or with ticket 0 all the connection's
	waits for the name. Each *TAKE* is answered with *CANCELLED*. A turn that has
	been granted stays held.

*LIST*
	Gives one turn, or *NOT_FOUND* at the end. The request has a cursor at offset
	4: 0 at first, and then the one from the last reply. A turn that lasts
	throughout is given exactly once, in no particular order. The reply has:

[[ *Offset*
:[ *Size*
:< *Content*
|  2
:  2
:  flags: 1 *SHARED*, 8 *HELD*, 16 *IN_DOUBT*
|  4
:  4
:  the next cursor
|  8
:  8
:  the connection
|  16
:  8
:  a holder's token, or a number that orders the waiters
|  24
:  8
:  milliseconds since the grant, or since a waiter asked
|  32
:  4
:  the user id
|  36
:  4
:  the process id
|  40
:  4
:  zero
|  44
:  56
:  the name

## Statuses

Later versions may add more. Treat any but 0 as a refusal.

[[ *Status*
:[ *Name*
:< *Meaning*
|  0
:  DONE
:  granted, released, cancelled or listed
|  1
:  BUSY
:  a *TRY* would have had to wait
|  2
:  TIMED_OUT
:  the timeout ran out, and the turn has ended
|  3
:  CANCELLED
:  the wait was ended by its own connection
|  4
:  NOT_FOUND
:  the connection has no such turn, or the list is at its end
|  5
:  ASK_AGAIN
:  a waiter with *REPEATS* has lost its place after a restart
|  6
:  MALFORMED
:  an unknown operation or flag, a status, or a misused ticket
|  7
:  BAD_NAME
:  the name is empty, or has more than 55 bytes
|  8
:  OVER_QUOTA
:  the user is at one of its limits
|  9
:  FULL
:  the lock or the table is at its limit, or memory is short
|  10
:  NOT_RECORDED
:  the state file cannot grow
|  11
:  REMOTE
:  the request came from another site, where a holder's death cannot be seen
|  12
:  DENIED
:  this user may not break a lock

# SIGNALS

*SIGTERM*, *SIGINT*
	Exit. Locks stay as they are, and requests stay queued, for the next start.

*SIGHUP*
	Ignored.

# EXIT STATUS

*0*
	Stopped by a signal.

*1*
	The port is taken or not allowed, or the state file is damaged, newer, in use
	or cannot be written.

*2*
	A mistake on the command line.

# EXAMPLE

_examples/lock-client.c_ in the source takes and releases a lock with only
*dgram_send*(3) and *dgram_receive*(3).

# SEE ALSO

*dgramctl*(1), *dgram_conn_lock*(3), *dgram-locks*(5), *dgram*(7), *dgramd*(8)
