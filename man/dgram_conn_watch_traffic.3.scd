dgram_conn_watch_traffic(3)

# NAME

dgram_conn_watch_traffic, dgram_conn_unwatch_traffic - see copies of datagrams

# SYNOPSIS

```
#include <dgram/inspect.h>

int dgram_conn_watch_traffic(dgram_conn *conn, uint64_t port,
                             unsigned flags);
int dgram_conn_unwatch_traffic(dgram_conn *conn, uint64_t port);
```

Compile and link with *pkg-config --cflags --libs dgram*.

# DESCRIPTION

*dgram_conn_watch_traffic*() asks for a copy of each datagram that is queued or
answers a call, to or from _port_, or at any port with *DGRAM_ANY*. _flags_ must
be 0. *dgram_conn_unwatch_traffic*() ends the watch that was made with the same
_port_.

The copies come from *dgram_conn_receive*(3) with *DGRAM_ANY*, filled in like
datagrams. Their kind is *DGRAM_SEEN*, or *DGRAM_SEEN_REPLY* for the answer to a
call and for what *dgram_conn_reply*(3) sent. A copy has no descriptors, and its
_count_ is 1 if the datagram had any.

A copy has no _body_. If either of its ports is named, it has the message's
_size_ and an error answer's _code_, and *dgram_port_name*(3) knows the names.
Its _data_ has the whole message or, of an error or a message over 100 bytes, up
to the first 88 (*DGRAM_SEEN_START*).

A *DGRAM_SEEN_TRANSFER* says that a rendezvous has begun to move _size_ bytes
from _from_ to _to_. It has no data. A *DGRAM_SEEN_EVENT*, which only a watch on
*DGRAM_ANY* brings, is a copy of what was published, with its _flags_. Its _topic_
lasts as long as the process, or is NULL if the name is not known.

A slow watcher never holds the bus up. The broker and the library each have room
for about 4096 copies. What does not fit is dropped, and a *DGRAM_MISSED*
message in its place has the number in _count_.

# RETURN VALUE

0, or -1 with _errno_ set.

# ERRORS

*EACCES*
	The user is neither root nor the broker's.

*ENOBUFS*
	16 connections watch traffic already.

*ENOENT*
	There is no such watch to end.

The errors in *dgram_open*(3) apply too.

# SEE ALSO

*dgram_conn_list_ports*(3), *dgram_conn_receive*(3), *dgram_open*(3)
