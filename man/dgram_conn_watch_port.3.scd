dgram_conn_watch_port(3)

# NAME

dgram_conn_watch_port, dgram_conn_unwatch_port, dgram_conn_watch_connection,
dgram_conn_unwatch_connection - ask for notices

# SYNOPSIS

```
#include <dgram/conn.h>

int dgram_conn_watch_port(dgram_conn *conn, uint64_t port,
                          unsigned flags);
int dgram_conn_unwatch_port(dgram_conn *conn, uint64_t port);
int dgram_conn_watch_connection(dgram_conn *conn,
                                uint64_t connection, unsigned flags);
int dgram_conn_unwatch_connection(dgram_conn *conn,
                                  uint64_t connection);
```

Compile and link with *pkg-config --cflags --libs dgram*.

# DESCRIPTION

Notices come from *dgram_conn_receive*(3) with *DGRAM_ANY*. However slowly they
are read, none is lost and they take no more memory. Watching twice is watching
once. Unwatching also drops the notices not yet received. _flags_ must be 0.

*dgram_conn_watch_port*() brings *DGRAM_PORT_HELD* and *DGRAM_PORT_FREED* by
turns, with the port in _to_. A port that is held already gives its notice at
once. _sender_ is the holder, or zero in a notice about a holder before the
latest.

*dgram_conn_watch_connection*() brings one *DGRAM_ENDED*, with the id in
_sender.connection_, and that ends the watch. A connection that has ended
already, or never existed, gives its notice at once. So a server can watch the
sender of a request, and free what it held, without a race. The notice may come
before the last datagrams of that connection. Its _count_ is 1 if the end is
in doubt: the process may still be at work, and watching again tells whether that
is still so. See *dgram-locks*(8).

A connection at another site cannot be
watched, and counts as ended.

A restart of the broker ends no connection whose process lives, and watches are
restored. A watcher is then told how a port's holder differs from the last that
it knew, but not of holders that came and went while it was away.

# RETURN VALUE

0, or -1 with _errno_ set.

# ERRORS

*EINVAL*
	_port_ or _connection_ is 0.

*ENOENT*
	There is no such watch to end.

The errors in *dgram_open*(3) apply too.

# SEE ALSO

*dgram_conn_receive*(3), *dgram_conn_watch_traffic*(3), *dgram_open*(3)
