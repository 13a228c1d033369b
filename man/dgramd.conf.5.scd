dgramd.conf(5)

# NAME

dgramd.conf - policy and limits of the dgram broker

# DESCRIPTION

The file is optional. *dgramd*(8) says where it is, checks it with
*--check-config*, and reads it again on SIGHUP. A new policy governs later binds
and sends. It takes no port from its holder, and a lower limit discards nothing.
A shorter *wait* also applies to what is waiting already.

# SYNTAX

The file has *[section]* lines and _key_ *=* _value_ lines. A comment starts at
a # or ; that begins a line or follows a blank, except in *[port #]* and
*[topic #]*. Indentation, the case of
sections and keys, the kind of line ending and a UTF-8 byte order mark make no
difference.

A line has at most 196 bytes, without indentation and comment, and the file at
most 1 MiB. An unknown section or key, a bad value, a key given twice in a
section, and UTF-16 are errors, reported with the file, the line and the cause.

A _SIZE_ is a number of bytes, or of KiB, MiB or GiB with K, M or G after it.

# [bus]

*socket-mode* = _MODE_
	The socket's permissions in octal. The default is 0666, which lets every
	user connect. At the start, a socket that systemd passes keeps its own mode
	unless this sets another.

*site* = _N_
	This machine's number among linked sites, from 1 to 255. The default is 1. A
	change takes effect at the next start.

*link* = _LIST_
	Who, besides root and the broker's user, may join the bus to other sites, and
	so export any port. The default is nobody.

*journal* = _FILE_|*off*
	Where the broker keeps its queues across a crash, as an absolute path. The default is
	beside the socket. Move it if that lies on flash; see *dgram-journal*(5). A change
	takes effect at the next start.

*message-size* = _SIZE_
	The longest message that a named port takes, from 1K to 16M. The default
	is 1M. A change takes effect at the next start.

# [port FIRST], [port FIRST-LAST] and [port NAME]

Rules for one port or a range, or for a name or a pattern of names such as
_app/#_ or _+/status_; see *dgram*(7). There can be at most 1024 of these sections,
*[topic]* sections included.
Where they overlap, each key comes from the last section that sets it. Unique
ports, and the queues for other sites, have the defaults.

*bind* = _LIST_
	Who may hold the port, purge it, or name it as a source while it has no
	holder. The default is everybody, except at 15, 100, 200, 300 and 2000
	and under dgram/, where it is nobody. A list for a range or pattern that covers those ports replaces that
	default too. Those listed may also take over a queue that is kept for another
	user. Calls avoid a port with *bind* or *unit* as their reply port.

*send* = _LIST_
	Who may send to the port or call it, rendezvous messages included. The default
	is everybody. A sender at another site passes only a list that has \*.

*depth* = _N_
	How many datagrams make the port full, from 1 to 1048576. The default
	is 4096. However full it is, each user may have 1/16 of the depth queued
	there, and at least one, so that a flood leaves room for others. Credit
	already granted and the requests of calls come on top.

*depth-bytes* = _SIZE_
	How many bytes make a named port full, from 1K to 1G. The default is 16M. Only
	messages over 100 bytes count here. While there is any room, a message of any
	size is let in. The rules of *depth* for users, credit and calls apply.

*name* = _NAME_
	A name for a numbered port, by which others can send to it and call it. It needs
	a section for one port, whose rules also hold for the name. Of the sections for names
	that match it, *bind* and *send* hold for the port. The port still takes
	only datagrams. If the name has a holder when a reload adds this, it stays that
	holder's until it is let go.

*wait* = _SECONDS_
	How long a datagram waits while the port has no holder, from 0.001
	to 2147483. The default is 300. The time runs from its arrival or from the
	last holder's going, whichever is later. Nothing expires at a port that is
	held. A port that is given away waits as long for its heir.

*unit* = _NAME_
	The systemd service or target to start when the port has datagrams and no
	holder. It needs a section for one port. The broker only makes a file beside
	its socket, which a path unit watches; see *dgram-systemd*(7).

# [topic PATTERN]

Rules for the topics that match a pattern; see *dgram-topics*(7). Each key comes
from the last section that matches and sets it.

*publish* = _LIST_
	Who may publish. The default is everybody, except under dgram/, where it is
	nobody.

*subscribe* = _LIST_
	Who may see what is published and retained. The default is everybody.

*replace* = _LIST_
	Who may replace or clear another user's retained value. The default is nobody.

*slow* = *drop* | *wait*
	What happens when a subscriber's queue is full: it loses its oldest events,
	which is the default, or the publishers wait.

*depth* = _N_, *depth-bytes* = _SIZE_
	How much makes a subscriber's queue full for an event of these topics, within the
	same bounds as for a port. The defaults are 16384 and 16M. A named port that a
	subscription feeds has its own.

What comes or goes over a link passes only a list that has \*.

# LISTS

A _LIST_ has users and *@*groups, by name or number, between commas or blanks. A
\* is everybody, and an empty list is nobody. Root and the broker's own user are
always allowed. Repeating the key in a section adds to its
list, which holds at most 256 entries.

A group matches a client's primary and supplementary groups, as they were when
it connected. Names are looked up when the file is read. An unknown name is a
warning, and matches nobody.

# [quota] and [total]

*[quota]* sets the limits for each user, root included, and *[total]* those for
the whole bus. Each is from 1 to 1000000000, but *bytes* and *retained* are a _SIZE_ from 1K
to 1G. What would pass a limit fails with
*EDQUOT* or *ENOBUFS* respectively. Each other site counts as one user.
*dgramctl quotas* shows which process holds what, and the log names those that
are refused. It needs a connection, so a user who has none left must ask as another.

One process can use up a quota, but does not stop the user's other processes.
Each quota has a pool on top, of 1/8 of its size. While the user's other processes
hold more than half of the quota, a process may borrow 1/32 of what is left in the
pool: at first 1024 datagrams, 16 calls or 64 connections by default, and never
less than one thing, 16 descriptors or 1 MiB. Datagrams for ports without a holder may
use only half of the pool.

[[ *Key*
:] *Quota*
:] *Total*
:< *What it counts*
|  connections
:  16384
:  32768
:  open connections
|  ports
:  16384
:  65536
:  ports held or on their way to an heir, and binds that wait
|  datagrams
:  262144
:  1048576
:  queued datagrams, by sender; a reply counts for its asker while that has a
   flow to the replier, and so does a plain send that goes back to the source of
   the datagram last received
|  credit
:  131072
:  524288
:  datagrams that senders may send without asking, and frames of room for the
   transfers that a user receives, or sends to meet at another site
|  flows
:  65536
:  262144
:  pairs of ports that a connection sends between
|  calls
:  4096
:  16384
:  calls under way
|  watches
:  65536
:  262144
:  watches of any kind
|  high-ports
:  12288
:  16384
:  ports from 49152 up that are in use, reply ports and quarantined ones included;
   each counts for the user who brought it into use
|  results
:  32768
:  131072
:  results that clients have left unread
|  listings
:  32
:  128
:  listings not yet written to their client
|  wide-ports
:  32768
:  131072
:  unique and named ports, topics that are being published at, handles that
   subscribe, and ports of other sites, that are in use; counted likewise
|  operations
:  16384
:  65536
:  rendezvous operations that are not complete; one that meets at another site
   counts twice
|  descriptors
:  1024
:  4096
:  descriptors that were sent and are not yet received, by sender; those of an
   answer count for its caller
|  fetched
:  256
:  4096
:  descriptors that may be unread in a receiver's socket
|  lifelines
:  4096
:  16384
:  lifelines that are still held after their connections have ended; at the
   limit, new connections get none
|  bytes
:  134217728
:  536870912
:  messages over 100 bytes, from their first part until they are received, by
   sender; an answer counts for its caller once it is whole, and an event for one
   of its subscribers
|  subscriptions
:  32768
:  131072
:  subscriptions, by their maker, who also pays for their events in *datagrams*
|  retained
:  134217728
:  268435456
:  bytes of retained values, by publisher; each counts 512 more than it has

Four of them behave differently. At the limit on *datagrams*, a send to a port
that is full still waits, and replies that are charged to the replier may use
only half of it. The limit on *credit* fails nothing: it makes grants smaller,
down to one, and once half of it is used only busy senders get more than a few.
At the limit on *results*, a connection that has many unread is
closed. At the limit on *operations*, a further one ends with *ETIMEDOUT*.

A long message takes its length and about 300 bytes more of the broker's memory.
A queued datagram takes 192 bytes, or little over 100 if
it came within 10 ms of its sender's last to that port. Those are freed in batches of up to 32, so each
queue may also keep 3 KiB of what has left it.

A connection's shared page is the client's file, but the kernel charges each part
to whoever touches it first. So a client can add up to 545 KiB a connection to
the broker's control group; lower *connections* if that has a memory limit.

# EXAMPLE

```
[bus]
socket-mode = 660

# The ports of one application.
[port 400-499]
bind = @daemon
send = @daemon, @users

[port 410]
depth = 16
wait = 2.5
unit = printer.service

[port 515]
name = printer

[port app/#]
bind = @daemon
depth-bytes = 64M

[topic orders/#]
publish = @daemon
slow = wait

[quota]
datagrams = 10000
```

# SEE ALSO

*dgram*(7), *dgramd*(8)
