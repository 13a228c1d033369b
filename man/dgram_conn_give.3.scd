dgram_conn_give(3)

# NAME

dgram_conn_give, dgram_conn_unique - pass a port on, and make a new one

# SYNOPSIS

```
#include <dgram/conn.h>

int dgram_conn_give(dgram_conn *conn, uint64_t port,
                    const struct dgram_stamp *heir, unsigned flags);
int dgram_conn_unique(dgram_conn *conn, uint64_t *port,
                      unsigned flags);
```

Compile and link with *pkg-config --cflags --libs dgram*.

# DESCRIPTION

*dgram_conn_give*() hands _port_, which it binds first if need be, to the
connection _heir->connection_. If that is 0, the heir is the process
_heir->pid_, which need not have connected yet; a later process with that pid
is not the heir. The _sender_ of a message will
do as _heir_. The heir is not told, so send it the number.

The heir binds the port as usual, if the policy allows it to, and finds all that
the giver had not received. Nobody else can bind it meanwhile. For as long as
the heir holds it, no other connection can send from it, even of the same user.
The giver may still answer, with *dgram_conn_reply*(3), what it had received.

If the heir does not exist, ends, or has not bound the port within its *wait* of
*dgramd.conf*(5), it is as if the giver had unbound it. Nobody is told, except that
the calls with *DGRAM_WHILE_HELD* that the giver had received fail.
The port
stays reserved for the heir across a restart of the broker, where that wait
begins again.

*dgram_conn_unique*() stores a new port number of 64 bits, and does not bind it.
*dgram-rendezvous*(7) says what makes it unique.

_flags_ must be 0.

# RETURN VALUE

0, or -1 with _errno_ set.

# ERRORS

*EBUSY*
	A rendezvous operation of this handle on the port is not complete.

*EINVAL*
	_heir_ names neither a connection nor a process.

*ESRCH*
	_heir_ is a pid, but the caller is not in the broker's pid namespace, where
	that number is another process. Name the heir's connection.

*EOPNOTSUPP*
	The heir is at another site. See *dgram-rendezvous*(7) for moving a port
	there.

*dgram_conn_unique*() also fails with the broker's own error, such as *ENOSPC*,
if that cannot write its state directory. The errors in *dgram_conn_bind*(3) and
*dgram_open*(3) apply too.

# SEE ALSO

*dgram_conn_bind*(3), *dgram_start_send*(3), *dgram-rendezvous*(7)
