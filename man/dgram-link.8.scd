dgram-link(8)

# NAME

dgram-link - join this bus to other sites through NATS

# SYNOPSIS

*dgram-link* *--server* _URL_ [*--export* _PORTS_] [*--map* _LOCAL_=_SITE_:_PORT_] [_OPTION_...]++
*dgram-link* *--config* _FILE_

# DESCRIPTION

*dgram-link* is a client of one broker and of a NATS server with JetStream. It
carries what its broker has to say to the brokers of other sites, and tells it
which of them answer. It can also carry topics, as plain NATS subjects. A bus has one link, run by root, the broker's user, or a
user whom *link* in *dgramd.conf*(5) names. *dgram-sites*(7) shows a set-up, and
says what is trusted and what is lost when.

It may start before its broker and before NATS, and waits out any absence of
either. It stores nothing, so it can be killed and started again at any time.

# OPTIONS

*--server*, *--export*, *--map* and *--topics* may be repeated, and take lists with
commas.

*--server* _URL_
	*nats://*_HOST_:_PORT_, or *tls://*_HOST_:_PORT_ to insist on TLS with every
	server. _HOST_ has at most 255 bytes. The port is 4222 if it is left out.
	Name up to 16 servers of one cluster; the link also learns of up to 32
	others. There is no default. A URL with a password or token in it is refused,
	since any user could read it.

*--export* _PORTS_
	Let other sites reach a port, a range such as *300-309*, a number from
	*dgramctl unique*, or with the word *unique* all such numbers. Or let them
	reach a name such as *settings*, or the names that match a pattern such as
	*app/#*. There may be 1024 exports. Nothing is exported by default.

	In a pattern, *+* stands for one part of a name, and a last *#* for any further
	parts or none. So *unique/#* exports a port that is named "unique", and *+* can
	stand for a part that holds a comma. A numbered port with a *name* in
	*dgramd.conf*(5) is one port: an export that covers either lets both be used.

*--map* _LOCAL_=_SITE_:_PORT_
	Make a free local port lead to a port of another site, for programs that
	know only port numbers or know nothing of sites. _LOCAL_ and _PORT_ may each be
	a number or a name without a comma, as in *printer=2:515*; *dgram-sites*(7) says
	what sizes then pass. There may be 1024 maps. While no link runs, _LOCAL_
	is a port without a holder, and datagrams wait there. Reserve it with *bind*
	in *dgramd.conf*(5), or any user could take it then, and keep the link from
	starting.

*--topics* _PATTERN_
	Carry the topics that match, such as *sensors/#*, both ways between this bus
	and NATS, where other links and ordinary clients publish and subscribe. There
	may be 64 patterns, with commas or blanks between them, and they may overlap.
	None is carried by default, and none may start with the prefix as its first
	part. See *TOPICS* in *dgram-sites*(7).

*--prefix* _WORD_
	Start every subject and JetStream stream name with _WORD_ instead of *dgram*:
	up to 32 letters, digits, *-* and *\_*. Links meet only those with the same
	prefix, so separate buses can share a server. The subjects of topics have no
	prefix.

*--config* _FILE_
	Read settings from _FILE_. See *CONFIGURATION*.

*--check-config*
	Check the settings and the files that they name, connect to nothing, and
	exit.

*--socket* _PATH_
	The bus. The default is *$DGRAM_SOCKET*, else _/run/dgram/bus_.

*--help*, *--version*
	Show the options, or the version.

## Logging in

Choose at most one way. Secrets come only from files, and are never logged.

*--user* _NAME_, *--password-file* _FILE_
	A user and a password. The file is read at the start, and holds one line of
	at most 4096 bytes. Write both as they are, without quoting or escapes.

*--token-file* _FILE_
	A token, in a file of the same form.

*--credentials* _FILE_
	A user's JWT and seed, as in a _.creds_ file.

*--nkey* _KEY_, *--seed-file* _FILE_
	A user's public NKey, and the file with its seed.

## TLS

Any of these options insists on TLS. Files are in PEM form. The server's
certificate must have the host of its URL, as a name or an IP address.

*--tls-ca* _FILE_
	Trust only these authorities. The default is those of the machine.

*--tls-cert* _FILE_, *--tls-key* _FILE_
	Show this certificate to the server.

*--tls-name* _NAME_
	Expect this name in the server's certificate, instead of the URL's host.

A server tells of the others in its cluster before TLS starts, so that list could
be forged. A learnt server's certificate must therefore have the host of the
*--server* that led to it. With *--tls-ca* it must have its own host instead,
unless that is an IP address and the *--server* has a name. If the certificates of
a cluster do not fit this rule, give each server with *--server*.

# CONFIGURATION

The file has the form of *dgramd.conf*(5), with one section, *[link]*. Its keys
are the options above without their dashes, but for *config*, *check-config* and
*socket*. Lists in the file and on the command line add up. For the rest, the
command line wins. A relative path starts at the working directory. To apply a
change, restart the link. A *#* after a blank starts a comment, so the pattern for
all names or topics is written *+/#* here.

```
[link]
server = nats://a.example:4222, nats://b.example:4222
export = 100, 300-309, unique, settings, app/#
map = 1200=2:200, printer=2:printer
topics = sensors/#, alarms/+/state
token-file = /etc/dgram/link.token
```

The unit *dgram-link.service* reads _/etc/dgram/link.conf_, and does not start
without it. It runs as the user *dgram-link*. On Debian it is in the package
*dgram-link*, so that the rest of dgram needs no NATS.

# DIAGNOSTICS

The link logs its state whenever that changes, and *systemctl status* shows the
latest. In each of these states it tries again every 250 ms.

*lost the NATS server*
	The connection has ended, for the cause that is given.

*waiting for NATS*
	No server can be reached, or it refuses the login or the certificate. The
	cause is given for one server. Each is tried in turn, and must complete the
	name lookup, the connection, TLS and the login within 2 seconds. An attempt
	that hangs is given up after 3000 ms.

*the NATS server has not answered*
	It has been silent for 2000 ms. After 3 missed pings the link hangs up and
	tries the next server.

*cannot open the stream*
	The server or the account has no JetStream, or its limits leave no room.
	*dgram-sites*(7) says what a link needs.

*waiting for the broker*
	Meanwhile the link does not answer other sites, so that they find this one
	unreachable.

*the stream ... has one copy* means that the link carries, but that the cluster is
too small or still forming. Traffic to this site would stop if that one server
were lost. The link asks for the replicas at every beat, and says when it has
them.

Under systemd the link feeds the watchdog only if it has begun a check of its
state, or an attempt to connect, in the last 10 seconds. So a link that waits for
NATS is left alone, and a link that hangs is restarted.

A malformed message is dropped and counted. It is logged with its subject and
the count so far, at most 10 times in 10 seconds. The count is also in *systemctl
status* and in the report below.

With *--topics*, the link says *carrying topics* each time that NATS has taken its
subscriptions, or else *cannot carry topics yet* with the cause, and tries again at
the next beat. A topic's message that cannot cross is counted apart, and logged
within the same limit as *dropped*, with its topic or subject and the cause.

# SIGNALS

*SIGTERM*, *SIGINT*
	Report and exit. A server or broker that is frozen is given 500 ms, beyond
	the 2 seconds that a write under way may take. With *--topics* that wait may come
	up to four times.

*SIGHUP*
	Report how many pieces were sent, received and left for the broker to
	repeat, and how many messages were malformed. With *--topics*, also report how
	many of their messages were sent, received and dropped.

# EXIT STATUS

*0*
	Stopped by a signal, or the check passed.

*1*
	The settings cannot be used, the broker refuses the link, a map or a topic, the
	broker has come back as another site, or another link has this site's
	number.

*2*
	A mistake on the command line.

# SEE ALSO

*dgram-sites*(7), *dgramctl*(1), *dgramd*(8), *dgramd.conf*(5),
*dgram-systemd*(7)
