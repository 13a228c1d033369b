dgram-agents(8)

# NAME

dgram-agents - TCP gateway for external agents

# SYNOPSIS

*dgram-agents* [*--config* _FILE_] [*--check-config*] [*--socket* _PATH_]

# DESCRIPTION

*dgram-agents* lets a program join the bus with nothing but a TCP socket. The
program, an _external agent_, connects and names its id. The gateway then holds
that id's port on the bus for it. *dgram-agents*(7) has the protocol and a whole
agent; this page is about running the gateway.

It listens from the start, and accepts agents once it has found a broker. Agents
stay connected through a restart of the broker. It reads its configuration only
at the start. SIGTERM and SIGINT stop it.

# OPTIONS

*--config* _FILE_
	Without one it listens on 127.0.0.1:7062 and knows no id.

*--check-config*
	Print the settings that would apply, and exit. The exit code is 1 if the
	file has a mistake.

*--socket* _PATH_, *--help*, *--version*
	As for every program; see *dgram*(7).

# CONFIGURATION

The syntax is that of *dgramd.conf*(5). Times are in seconds.

```
[gateway]
listen = 127.0.0.1:7062

[agent fileserver]
port = 400

[agent sensor]
port = 403
mode = datagram
allow = console, names, locks, 500-509
```

## [gateway]

*listen* = _ADDRESS_:_PORT_
	A numeric IPv4 address, an IPv6 one in brackets, or *localhost* for
	127.0.0.1. It may be given up to 16 times. *[::]* covers only IPv6. With
	port 0 the kernel picks one, and the log shows it. The default is
	127.0.0.1:7062.

*port*
	The gateway's own port on the bus, where clients look ids up. The default is
	7062. A second gateway on a bus needs another, which *dgramctl agent* takes
	as *--gateway*.

*handshake-time*
	From connecting to the end of the identification. The default is 3 seconds.

*handshakes*
	How many connections may be in their handshake: 256 by default, and at most
	4096. One more closes the oldest from the host that has most, so idle
	connections cannot keep an agent out. It is lowered, with a message, if the
	limit on open files would leave too few for the agents.

*patience*
	How long a client may take to hand over or fetch one packet, an agent may
	pause in mid-packet, and each of the last packets of an agent that has hung
	up may wait for room. The default is 20 seconds.

*silence*
	How long an agent's host may leave TCP's probes and data unacknowledged: 30
	whole seconds by default, and from 3 to 3600. See *AGENTS THAT VANISH*.

*memory*
	What all agents together may borrow for packets: 512 MiB by default, and
	from 32 to 4095. See *MEMORY*.

## [agent ID]

There can be 1024 ids. Each is up to 63 ASCII letters, digits, dots, dashes and
underscores, and its case matters.

*port*
	Its port on the bus. This is required, and no two ids can share one.

*secret-file* = _FILE_
	The agent must send the secret in _FILE_, which is one line of up to 256
	bytes. The line ending and a byte-order mark are no part of it. A relative
	path starts at the configuration's directory.

*mode* = *packet* | *datagram*
	The default is *packet*.

*unprompted* = _TEXT_
	In packet mode: a packet that starts with these bytes, at most 32, is never
	taken for an answer.

*answers* = *yes* | *no*
	In packet mode: with *no*, the agent answers nothing. A call ends, with an
	empty answer, once its packet is in the socket, and all that the agent sends
	is unprompted.

*allow* = _LIST_
	In datagram mode: the ports that it may send to, as numbers, ranges, and the
	words *console*, *names* and *locks*. Write a name service at another port
	than 200 as *names:*_PORT_, or the agent's names there will outlive it. The
	key may be repeated, for up to 64 items. By default there are none.

# SECURITY

The protocol has no authentication and no encryption. On loopback, any user of
the machine can take an id that has no secret and is not connected, and so read
what clients send to it. Loopback is 127.0.0.0/8 and ::1. With any other
address, 0.0.0.0 and [::] included, the gateway starts only if every id has a
secret.

A secret keeps out those who can reach the port and cannot watch its traffic. It
is compared in constant time and never logged. It crosses the network in the
clear, as every packet does, and it does not prove the gateway to the agent.
Guesses are not slowed, so make it random:

```
(umask 027; head -c 24 /dev/urandom | base64 >sensor.secret)
```

Across a network that you do not trust, keep the gateway on loopback and tunnel
to it. On the agent's machine, this makes 127.0.0.1:7062 lead there:

```
ssh -N -L 127.0.0.1:7062:127.0.0.1:7062 user@gateway-host
```

Keep the secrets, since every user of both machines can use the tunnel. To the
gateway, the agent's host is then the tunnel's end, so give *ssh*(1) and
*sshd*(8) their own keepalives.

On the bus, every agent acts as the gateway's user, so one that may reach the
name service can remove another's names. Any bus user may call an agent, and may
hold its port while it is away. A *[port]* section in *dgramd.conf*(5) with
*send* and *bind* restricts both; *bind* must name the gateway's user.

# MEMORY

A side that is slow slows the other: a packet stays with its client, or in the
agent's socket, until there is room for it.

In each direction, an agent in packet mode has 256 KiB of its own, and holds at
most 33 MiB. What is beyond its own it borrows, in turn with the others, from
that direction's half of *memory*. A packet counts as its size and 128 bytes, from
the moment that it is announced, but takes real memory only as its bytes come.

Beside that, each connection has up to about 64 KiB of buffer each way. An agent
can have 4096 requests under way, and 1024 from one user; more fail with
*ENOBUFS*. A request takes under 1 KiB. A process that uses up its user's requests
leaves each other process an allowance of 16, by the rule of *dgramd.conf*(5), and
the log names it. The gateway watches each client that has a request, and at most
256 idle ones for each agent; see *watches* in *dgramd.conf*(5).

Unprompted packets count until a client takes them. An agent whose room they
fill is held up, answers included, and the log says so. If they use up *memory*,
so is any agent that needs more than its own room.

# AGENTS THAT VANISH

An id is free as soon as its connection closes. If the host vanishes instead,
the id is free at most 1 second after *silence* has passed since its last sign
of life. An agent that is merely slow to read is never dropped.

Two cases take longer. If the agent had stopped reading, with data waiting for
it, TCP probes up to 2 minutes apart and two probes must go unanswered. If its
own packets were held up, the id is in use while they drain. If none finds room
for as long as *patience*, the rest are lost, with a message.

# BAD INPUT

Each of these closes that connection and no other: a wrong cookie, at its first
wrong byte; a stalled handshake; a length of zero or over the limit; an unknown
id; a wrong secret; an id that is in use, or whose port another holds; too many
handshakes; and a stall in mid-packet. The log gives the reason, at most 10 times
in 10 seconds for each kind of message.

# FILES

_/etc/dgram/agents.conf_
	The unit _dgram-agents.service_ starts only if this exists. Let the group
	*dgram-agents* read the secrets. The unit can use only loopback; for other
	hosts, add *IPAddressAllow=* in a drop-in.

_/usr/share/doc/dgram-agents/examples/agents.conf_
	A sample.

# SEE ALSO

*dgramctl*(1), *dgram_conn_agent_call*(3), *ssextagent*(3), *dgram-agents*(7),
*dgram-systemd*(7), *dgram-chessserver*(8), *dgram-fileserver*(8),
*dgram-tcpserver*(8)
