dgram-tcpserver(8)

# NAME

dgram-tcpserver - an external agent that opens TCP sockets

# SYNOPSIS

*dgram-tcpserver* [*--config* _FILE_] [*--gateway* _HOST_:_PORT_] [*--id* _ID_]
\[*--secret-file* _FILE_]

# DESCRIPTION

*dgram-tcpserver* listens, connects, sends and reads for every client that can
reach it through *dgram-agents*(8), on the addresses that its configuration
allows. Without *--config* it allows none. Its id is *tcpserver*.

*--gateway*, *--id*, *--secret-file*, *--socket*, *--help* and *--version*, its
way of waiting for a gateway, its exit status, and the form of requests and
answers are as in *dgram-fileserver*(8).

# CONFIGURATION

The file has the form of *dgramd.conf*(5). The section *[agent]* may give
*gateway*, *id* and *secret-file*, and *[allow]* gives the addresses:

```
[allow]
connect = 192.0.2.7:80
connect = [::1]:8000-8009
listen = 127.0.0.1:9000
```

There can be 256 such lines. Each has a numeric address, and a port or a range.
A request must name exactly that host; no name is looked up, and *localhost* is
127.0.0.1. To let clients listen on a port that the kernel picks, allow port 0.

# PACKETS

A command is its word or its number. Each socket has a _HANDLE_ of 16 random
hexadecimal digits, and belongs to whoever knows that.

*listen* _ADDRESS_:_PORT_ (0)
	Answers *ok* _HANDLE_ _ADDRESS_:_PORT_.

*close* _HANDLE_ (1)
	Closes a connection.

*stop* _HANDLE_ (2)
	Stops listening. The connections that came from it stay.

*send* _HANDLE_ (3)
	Sends the data, and answers *ok* _COUNT_. If that is not all of it, send the
	rest again.

*read* _HANDLE_ (4)
	Answers *ok* _COUNT_ with up to 256 KiB of data. A count of 0 means that the
	other end has closed. On a listener it accepts a connection, and answers
	*ok* _HANDLE_ _ADDRESS_:_PORT_.

*open* _ADDRESS_:_PORT_, or *connect* (5)
	Answers as *listen* does. If the connection is still being made then, its
	failure shows in the next *send* or *read*.

*send*, *read* and *open* wait up to 5 seconds, but only 10 ms once another
request has come, so no client holds up the others. A *send* or *read* that could
do nothing answers *error EAGAIN*: ask again. What a *read* took is lost if its
caller has given up.

*EACCES* means that the address is not allowed, and *EBADF* that no socket has
the handle. At most 256 sockets are open. One more closes the one that has been
unused longest if that is 600 seconds, and otherwise fails with *EMFILE*.

# EXAMPLE

In *dgramctl session*, with both ends of the connection in the agent:

```
$ printf '[agent tcpserver]\\nport = 401\\n' >agents.conf
$ cat >tcp.conf <<END
[allow]
listen = localhost:9000
connect = localhost:9000
END
$ dgram-agents --config agents.conf &
$ dgram-tcpserver --config tcp.conf &
$ tcp() { printf "$@" | dgramctl agent call tcpserver; }
$ listener=$(tcp 'listen localhost:9000' | cut -d' ' -f2)
$ near=$(tcp 'open localhost:9000' | cut -d' ' -f2)
$ far=$(tcp "read $listener" | cut -d' ' -f2)
$ tcp "send $near\\nhello\\n"
ok 6
$ tcp "read $far"
ok 6
hello
```

# ORIGIN

The six commands and their numbers are those of SchemeStation's TCP server. The
packets are ours.

# SEE ALSO

*dgramctl*(1), *dgram-agents*(7), *dgram-agents*(8), *dgram-fileserver*(8)
