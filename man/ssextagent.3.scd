ssextagent(3)

# NAME

ssextagent, ssexact_initialize, ssexact_send, ssexact_read, ssexact_blockingread,
ssexact_fd, ssexact_close - be an external agent

# SYNOPSIS

```
#include <ssextagent.h>

ExtagStatus ssexact_initialize(const char *hostname,
                               unsigned long ipaddr,
                               unsigned short tcpport,
                               SsexConn **conn);
ExtagStatus ssexact_send(SsexConn *conn, int size, const char *data);
ExtagStatus ssexact_read(SsexConn *conn, char **data, int *len);
ExtagStatus ssexact_blockingread(SsexConn *conn, char **data,
                                 int *len);
int ssexact_fd(SsexConn *conn);
void ssexact_close(SsexConn *conn);
```

Compile and link with *pkg-config --cflags --libs ssextagent*.

# DESCRIPTION

This library is the agent's end of the protocol in *dgram-agents*(7). It needs
only the C library. It starts no thread, prints nothing, raises no SIGPIPE, and
its descriptor is close-on-exec. One thread may read while another sends.

*ssexact_initialize*() connects and exchanges cookies. It tries each address of
_hostname_ for up to 10000 ms. If that is NULL or empty it uses _ipaddr_, which is
in network order, as *inet_addr*(3) returns it. _tcpport_ is a plain number. The
first packet that you send must be your identification. The connection uses TCP
keepalive, so a reader learns of a gateway whose host has vanished.

*ssexact_send*() sends one packet of 1 byte to 16 MiB. It waits, through signals,
until the socket has all of it.

*ssexact_read*() takes what has come of the next packet, and never waits. It
returns *EXTAG_OK* if the packet is whole. Otherwise it returns
*EXTAG_UNFINISHED*, and the next read goes on from there.

*ssexact_blockingread*() waits until the packet is whole. A signal handler makes
it fail with *EINTR*, and the next read loses nothing.

*ssexact_fd*() returns the socket, for *poll*(2) or *select*(2) only. The library
never reads past a packet, so the socket is readable whenever there is more.

*ssexact_close*() ends the connection and frees it. It accepts NULL.

# WHO FREES WHAT

[[ *After*
:[ *The data is*
:< *Freed by*
|  a read with EXTAG_OK
:  the whole packet
:  you, with *free*(3)
|  a read with EXTAG_UNFINISHED
:  the part so far, or NULL
:  the library; it is valid until the next read or the close
|  a read with EXTAG_FAILED
:  NULL
:  nobody
|  a send
:  yours, and may be changed at once
:  you, if at all

A zero byte follows the data of a read, and is not counted in _len_.

# ERRORS

After *EXTAG_FAILED*, _errno_ is one of these, or an error of the socket. Once a
read has failed with anything but *EINTR*, *EINVAL* or *ENOMEM*, close the
connection.

*ENOTCONN*
	The gateway closed the connection between two packets. That is also how it
	refuses an id.

*ECONNRESET*, *EPIPE*
	It closed the connection at some other time.

*EBADF*
	The program has closed the connection's descriptor, which is always above 2.
	The library leaves alone whatever has that number now.

*EINTR*
	A signal handler ended a blocking read, or the wait to connect.

*EMSGSIZE*
	A packet is longer than *SSEXTAG_PACKET_MAX*, or one of length 0 came.

*EINVAL*
	A pointer is NULL, _tcpport_ is 0, or _size_ is not positive.

*ENXIO*, *EPROTO*, *ETIMEDOUT*
	The host is unknown, the cookie is wrong, or none came in time.

# EXAMPLE

```
#include <ssextagent.h>
#include <stdlib.h>

int main(void)
{
    SsexConn *conn;
    char *data;
    int size;

    if (ssexact_initialize("localhost", 0, 7062, &conn) != EXTAG_OK)
        return 1;
    ssexact_send(conn, 4, "echo");
    while (ssexact_blockingread(conn, &data, &size) == EXTAG_OK) {
        ssexact_send(conn, size, data);
        free(data);
    }
    ssexact_close(conn);
}
```

# ORIGIN

The functions and statuses are those of SchemeStation's "External Agent Interface
Specification". It spells the prefix *ssexact\_*, *ssextag\_* and *ssextact\_*; the
library exports the first, and the header makes the others aliases. The meaning
of _ipaddr_, the values of the statuses, _errno_, the *const* and the owner of an
unfinished packet are our choices. It has not been tried against the original.

# SEE ALSO

*dgram-agents*(7), *dgram-agents*(8)
