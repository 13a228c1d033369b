dgram-agents(7)

# NAME

dgram-agents - programs that join the bus over TCP

# DESCRIPTION

An _external agent_ is a program in any language that talks to
*dgram-agents*(8), the gateway, over TCP. Clients of the bus exchange packets of
up to 16 MiB with it. This is a whole agent:

```
#!/usr/bin/env python3
"""An external agent that answers each packet in capitals."""
import socket
import sys


def serve(port: int) -> None:
    with socket.create_connection(("127.0.0.1", port)) as gateway:
        def send(packet: bytes) -> None:
            gateway.sendall(len(packet).to_bytes(4, "big") + packet)

        stream = gateway.makefile("rb")
        gateway.sendall(bytes.fromhex("ef fe ff ee"))
        if stream.read(4) != bytes.fromhex("f0 00 f0 00"):
            sys.exit("that is no gateway")
        send(b"shout")
        while length := stream.read(4):
            send(stream.read(int.from_bytes(length, "big")).upper())


serve(int(sys.argv[1]) if len(sys.argv) > 1 else 7062)
```

To try it, save it as _shout_agent.py_, and in *dgramctl session*:

```
$ printf '[agent shout]\\nport = 400\\n' >agents.conf
$ dgram-agents --config agents.conf &
$ python3 shout_agent.py &
$ echo hello | dgramctl agent call shout
HELLO
```

Agents in C can use *ssextagent*(3). *dgram-fileserver*(8), *dgram-tcpserver*(8)
and *dgram-chessserver*(8) are built on it.

# THE TCP PROTOCOL

. The agent connects and sends the bytes *ef fe ff ee*.
. The gateway sends *f0 00 f0 00*.
. From then on both send packets. A packet is its length, in 4 bytes with the
  most significant first, and that many bytes: at least 1, and at most 16777216.
. The agent's first packet is its id. If the id needs a secret, a zero byte and
  the secret follow in the same packet.

Nothing confirms the id. The gateway closes a connection that it refuses, and
logs why. An agent need not wait for the cookie before it goes on. Shutting down
its sending side counts as leaving.

# PACKET MODE

## Calls

Each packet that the agent gets is a client's call, and it answers each with one
packet, in the order that they came. That order is all that leads an answer to
its caller. The next call may come before the last is answered.

If a caller gives up or dies, a packet that has not yet gone to the agent is
dropped, and the answer to one that has is discarded. A packet goes to the agent
only when the gateway has all of it. Clients hand over and fetch their packets
side by side, each connection handing over one at a time. One that stalls for
the gateway's *patience* loses every request that it has with that agent. Until
then its packets keep their room, and other clients wait if none is left.

While no agent is connected, a call waits for one, unless the caller asks to
fail. When the agent goes, every call that it has not answered fails with
*EPIPE*, and none is repeated. What it had sent in full is still delivered, and
the gateway holds the port until then.

## Unprompted packets

A packet is unprompted if the agent owes no answer, or if the gateway had its
first byte before it sent the oldest open call. That is enough for an agent that
is never called while it has news. Otherwise news and a call can cross on the
way, and the news would be taken for the answer. So an agent that does both
starts each unprompted packet with a mark that starts none of its answers, and
its entry names the mark:

```
[agent weather]
port = 410
unprompted = news:
```

Unprompted packets wait in the gateway, in order and with their marks, even
after the agent has gone. Each goes to one client: the one that has waited
longest in *dgramctl agent receive* or *dgram_conn_agent_receive*(3). A packet
stays until a client has all of it. Those that still wait when the gateway stops
are lost, and the log counts them.

# DATAGRAM MODE

With *mode = datagram* the agent is an ordinary client of the bus, with a
connection of its own there. Others reach it with plain sends and calls. Each
packet starts with a port, in 2 bytes with the most significant first.

[[ *Direction*
:[ *Length*
:< *After the port*
|  from the agent
:  2 to 102
:  a datagram for that port, which is padded with zeros
|  to the agent
:  102
:  a datagram from that port; 0 means that no reply is possible
|  to the agent
:  3
:  why a datagram for that port was not sent: 1 if *allow* does not list it, and
   2 if the broker refused it

So *00 00 00 09 00 64* and the text *05hello* print on the console.

Its datagrams have its own port as their source. It can send to the ports that
its entry allows. It can also answer each call that it gets, once, by sending to
the port that the call came from. A full port holds up that agent's later
datagrams, and no other agent's.

When the agent goes, so does its connection. Its locks pass on, and the calls
that it got and did not answer fail with *EPIPE*. Its names go too, because the
gateway makes every name that it adds a tied one: at port 200, through the NAME
task, and at any port that its entry allows as *names:*_PORT_. A name service on
another site cannot tie names, and so refuses them. Datagrams that were on their
way through TCP are lost, and those still at its port wait there for its return.
*dgram-locks*(8), *dgram-names*(8) and *dgram-name-task*(8) give the formats.

# THE BUS PROTOCOL

This is what *dgram_conn_agent_call*(3) and the gateway say to each other.
Integers are little-endian.

[[ *Offset*
:[ *Size*
:< *Content*
|  0
:  4
:  "AGNT"
|  4
:  1
:  the operation; a reply adds 128
|  5
:  1
:  the status of a reply
|  6
:  2
:  flags: 1 fail if the agent is not connected; of an id, 2 connected and 4
   datagram mode
|  8
:  4
:  the size of the packet or id
|  12
:  8
:  a ticket, which the client picks and the reply repeats
|  20
:  8
:  a port
|  28
:  72
:  the packet or id, if it fits

All but CANCEL are calls. The first two go to the gateway's own port, and the
others to the agent's.

*1 FIND*, *2 LIST*
	Ask about the given id, or the one whose place from 0 is the ticket. The
	reply has the id, its port and its flags.

*3 CALL*
	A packet of up to 72 bytes is in the datagram. For a longer one the client
	starts a rendezvous SEND to the agent's port from a unique port, and names
	that. The reply has the answer, or offers it. Packets go to the agent in the
	order in which they become whole.

*4 RECEIVE*
	The reply offers an unprompted packet, when there is one.

*5 FETCH*
	Follows an offer, with the same ticket. The client starts a RECEIVE of the
	offered size at a unique port, and names that. The reply comes when the
	packet has moved.

*6 CANCEL*
	The client has given up on the ticket.

The statuses are 0 done, 1 offered, 2 unknown id, 3 not connected, 4 the agent
has gone, 5 too many requests, 6 the transfer failed or stalled, and 7 malformed.
A request with an unknown operation, a status, or any flag but 1 is malformed.
Later versions may add statuses, and flags of an id.

# ORIGIN

The cookies, the identification, the packets, the library and the idea of the
three agents come from the "External Agent Interface Specification" of the
SchemeStation project (1997-1998). The bus plays the part of its domain. We have
only that text, and nothing here has been tried against the original.

These choices are ours:

- The text's server cookie has the impossible byte 0xF00. We send *f0 00 f0 00*,
  and the library also accepts *f0 00 00 00*.
- The TCP port, the limits, the secrets, and that a length of 0 is an error.
- How answers find callers, the marks, datagram mode and the bus protocol.
- The packets of all three agents. Only the numbers of the TCP server's commands
  are SchemeStation's.

# SEE ALSO

*dgramctl*(1), *dgram_conn_agent_call*(3), *ssextagent*(3), *dgram*(7),
*dgram-rendezvous*(7), *dgram-agents*(8)
