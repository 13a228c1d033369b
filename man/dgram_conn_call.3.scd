dgram_conn_call(3)

# NAME

dgram_conn_call, dgram_conn_call_start, dgram_conn_call_wait,
dgram_conn_call_cancel, dgram_conn_reply, dgram_conn_reply_error - requests and answers

# SYNOPSIS

```
#include <dgram/conn.h>

int dgram_conn_call(dgram_conn *conn, struct dgram_address to,
                    const void *data, size_t size,
                    struct dgram_message *answer, unsigned flags,
                    int timeout);

int dgram_conn_call_start(dgram_conn *conn, struct dgram_address to,
                          const void *data, size_t size,
                          uint32_t *call, unsigned flags);
int dgram_conn_call_wait(dgram_conn *conn, uint32_t call,
                         struct dgram_message *answer, int timeout);
int dgram_conn_call_cancel(dgram_conn *conn, uint32_t call);

int dgram_conn_reply(dgram_conn *conn,
                     const struct dgram_message *request,
                     const void *data, size_t size, unsigned flags);
int dgram_conn_reply_error(dgram_conn *conn,
                           const struct dgram_message *request,
                           int32_t code, const char *text,
                           unsigned flags);
```

Compile and link with *pkg-config --cflags --libs dgram*.

# DESCRIPTION

*dgram_conn_call*() sends a request and waits for its answer, whose _sender_ is
the server. The request waits for a server that has not started, and is queued
even at a full port. The server sees a datagram from a reply port, and may
answer with a plain *dgram_send*(3). Only its user can answer. At a named port,
request and answer are messages of any length, and the answer has a _body_ to
free; see *dgram_port*(3).

If the wait ends first, by a timeout, a signal or a wake, a request that the
server has not received is withdrawn. That takes up to 1000 ms more, and an
answer that comes meanwhile is returned. The server may have received the
request all the same, so repeat only what is safe to do twice. A late answer is
counted as lost.

*DGRAM_NEED_HOLDER*
	Fail if nobody holds the port.

*DGRAM_WHILE_HELD*
	Fail if the server receives the request and then ends or lets the port go.
	Without this, such a call waits until its timeout.

*DGRAM_ACCEPT_FDS*
	Let the answer bring descriptors; see *dgram_conn_send_fds*(3).

## In steps

*dgram_conn_call_start*() sends the request and stores a number for the call,
never 0. It takes *DGRAM_MORE* too. A refusal by the broker is the call's
outcome, and no failure of the start. While 1024 calls or more are open, one
start in as many costs a round trip. The call ends in one of three ways:

- *dgram_conn_call_wait*() returns its outcome. A wait that fails with *EAGAIN*,
  *ETIMEDOUT*, *EINTR* or *ECANCELED* leaves the call going.
- A receive from *DGRAM_ANY* returns a *DGRAM_ANSWER* with that number in
  _call_, and any failure in _error_.
- *dgram_conn_call_cancel*() withdraws the request if it can, and discards any
  outcome.

## Answering

*dgram_conn_reply*() answers a request or a plain datagram, now or later. Of
_request_ it reads _to_, _from_, _call_ and _sender.connection_. Only the
connection that asked can receive the reply. It never waits for the asker: a
reply that is late, finds no room or is not allowed is counted as lost, and the
function still succeeds. It takes *DGRAM_MORE*. With *DGRAM_FAIL* it sends no
data, and the call fails with *EPIPE*; outside a call that does nothing.

The answer to a call is a message if the request came to a named port, and any
other reply is one if it goes to a named port. If the broker cannot keep a long
answer, the call fails with the reason.

*dgram_conn_reply_error*() answers a call to a named port with a _code_, which is
the server's to choose and is not 0, and a _text_. The call fails with
*EREMOTEIO*, and its answer has them in _code_ and _body_. For anything else it
does what *DGRAM_FAIL* does. It takes *DGRAM_MORE*.

# RETURN VALUE

0, or -1 with _errno_ set.

# ERRORS

*EREMOTEIO*
	The answer is an error. Read it, and free it with *dgram_message_free*(3).

*EMSGSIZE*
	The request is too long for its port, or the answer for its way back.

*ECONNREFUSED*
	With *DGRAM_NEED_HOLDER*: nobody holds the port.

*EPIPE*
	The server replied with *DGRAM_FAIL* or, with *DGRAM_WHILE_HELD*, went without
	answering.

*ETIME*, *ECONNABORTED*
	The request expired, or was purged, before a server received it.

*ECONNRESET*
	The broker went away, here or at the server's site. The server may or may not
	have received the request.

*EMFILE*
	There was no room for the answer's descriptors. The answer is discarded.

*ENOENT*
	There is no call with that number, or it has ended.

*EDESTADDRREQ*
	The sender of _request_ asked for no reply.

The errors in *dgram_conn_send*(3) and *dgram_open*(3) apply too.

# SEE ALSO

*dgram_conn_receive*(3), *dgram_conn_send*(3), *dgram_open*(3),
*dgram_port*(3), *dgram*(7)
