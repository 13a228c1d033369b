dgram-sites(7)

# NAME

dgram-sites - one bus across several machines

# DESCRIPTION

Each machine has its own broker, with a site number from 1 to 255. Its
*dgram-link*(8) joins it to the others through a NATS server, 2.9 or later, with
JetStream. A port elsewhere is _SITE_:_PORT_, by number or by name. Datagrams,
messages of any length, calls and rendezvous transfers cross, as in section 3 of
Walden's RFC 62. So do the topics that the links are told to carry. Descriptors,
locks and watches do not.

# TWO MACHINES

Here _north_ is site 1. It runs NATS, and lets _south_ print on its console and
use its name service. Both have the packages *dgram* and *dgram-link*, and
_north_ has *nats-server* too.

On _north_, put this in _/etc/nats-server.conf_. Debian's file has
*host: 127.0.0.1*, which other machines cannot reach, so replace that line. The
certificate must have the name _north_, and the user *nats* must be able to read
it and its key.

```
host: 0.0.0.0
port: 4222
jetstream: enabled
tls {
  cert_file: "/etc/nats/north.pem"
  key_file: "/etc/nats/north.key"
}
authorization { token: "a long random word" }
```

On both, put that word in _/etc/dgram/link.token_, with the group *dgram-link*
and the mode 640, and the authority behind the certificate in
_/etc/dgram/ca.pem_. Then, on _north_:

```
# /etc/dgram/dgramd.conf
[bus]
site = 1

# /etc/dgram/link.conf
[link]
server = tls://north:4222
tls-ca = /etc/dgram/ca.pem
token-file = /etc/dgram/link.token
export = 100, 200
```

On _south_ the files have *site = 2*, and *map = 100=1:100, 200=1:200* in place
of the export. A mapped port must be free, so there:

```
systemctl disable --now dgram-console dgram-names
```

On _north_, *systemctl restart nats-server*, and on both,
*systemctl restart dgramd dgram-link*. Then, on _south_:

```
$ dgramctl sites
SITE  STATE      ROUND-TRIP(us)  SILENT
   1  reachable             412      0s
   2  here                    -       -
$ dgramctl print 'hello, north'
$ dgramctl name add printer 7
```

To keep a name service of its own and front the other with the NAME task, _south_
would instead run *dgram-name-task --names 1:200*.

# WHAT CAN BE REACHED

- A port that is exported, from every site. The policy in *dgramd.conf*(5) still
  applies.
- The source port of a datagram, from the site that it went to, for 300 seconds.
  So replies need no export.
- A rendezvous operation, from the site that it names as its partner's. For ports
  that move between sites, or meet at a third, export *unique*: nobody can guess
  those numbers.

Anything else is *EACCES*. Nothing is passed on through one site to another.

A classic server sees a remote caller as a local port that leads back, so it
answers without change. A classic client needs a map.

A site that was never heard, or not for 10000 ms, is unreachable. Sends to it
fail with *EHOSTUNREACH*, and so do the calls and transfers under way. A sender
that still had credit learns it late, as *dgram_conn_send*(3) describes. A full
port at another site holds up only its own senders.

# NAMED PORTS

With *export = settings, app/#* in _north_'s _link.conf_, on _south_:

```
$ dgramctl call 1:settings <request.json
```

Each site has its own names, and *1:settings* is not *2:settings*. Only a name or a
pattern exports a named port; no range of numbers does. An alias, which is the
*name* of a numbered port in that site's *dgramd.conf*(5), leads to that port.

Messages, requests, answers and error answers keep their length, and arrive whole
or not at all. The smaller *message-size* of the two brokers is the limit. Beyond it
a send or call fails with *EMSGSIZE*, and so does a call whose answer is too long.
Set the same size at all sites.

A map joins any two kinds of port:

[[ *Map*
:< *What passes*
|  near=2:far
:  messages of any length, as for *2:far*
|  near=2:7
:  messages of up to 100 bytes, which arrive as datagrams padded with zeros
|  7=2:far
:  datagrams, which arrive as messages of 100 bytes. An answer is padded to 100
   bytes; a longer one, or an error answer, fails the call with *EMSGSIZE*.

Names need version 1.1 of the broker and the link at both sites. A send, call or
transfer to a name at an older site fails with *EPROTONOSUPPORT*, and so does a
transfer with a name that would meet there. Numbered ports work with either version.

# TOPICS

With *topics = sensors/#* in the _link.conf_ of both sites:

```
south$ dgramctl publish sensors/temp 21.5 --retain
north$ dgramctl subscribe 'sensors/#' --count 1
21.5
```

On NATS that is a message on the subject *sensors.temp* with the payload *21.5*. Any
NATS client can subscribe to it, and what a client publishes there is an event at
each site that carries the topic. An event arrives at most once, in its publisher's
order, and what came over a link never goes out again. Topics need version 1.1 of
the broker and the link.

## Spelling

A slash becomes a dot. The characters . \* > and % become *%2E*, *%2A*, *%3E* and
*%25*, so the topic *host/a.example* is the subject *host.a%2Eexample*. A subject
that is not the exact spelling of a valid topic is dropped.

Subjects that start with *$* or *\_*, or whose first part is the prefix, belong to
NATS and the links. They never cross, nor does what JetStream delivers to a
consumer. Still, prefer patterns that start with a word. With *#* the server sends
the link all traffic of the account, including that of links with another prefix,
and a request that nobody serves times out instead of failing at once.

## Values

Retained values, tied values and clearings cross between sites. An ordinary client
sees a value once, as it is published, and sees no clearing. It cannot retain.

A site that joins, or that may have missed a change, asks each other site for a list
of the values that were published there. It publishes those that are new to it, and
clears those that have gone. Nobody else sees the list, and an older value of a site
never follows a newer one.

A site's tied values are cleared elsewhere when its link, its broker or the way to
it has been silent for 10000 ms, not counting the time that the receiving link spends
on other messages. They are cleared at once if the receiving link stops. They come
back with the site. Its other values stay.

Set each retained topic at one site only, because sites share no clock to choose
between two values. A site clears only the values that it set. Where two set one
topic, a third keeps the value that reached it last. A remote value does not replace
a local user's unless the topic's *replace* list has \*. It is then passed on as a
plain event, as it is when the link's user has used up its *retained* quota. If it
came in a list, it is dropped instead.

## Who may

A remote publisher is stamped as any remote sender is; see *WHAT IS TRUSTED*. An
ordinary client has the number of the receiving site. A topic leaves a site only if
its *subscribe* list in *dgramd.conf*(5) lets everybody in, and enters only if its
*publish* list does.

A link's NATS user must be allowed to publish and subscribe on the subjects of its
patterns: for *sensors/#*, both *sensors.>* and *sensors*. Beyond the rules below, it
must also be allowed to subscribe to *dgram.topic.0.\**. The link logs a refusal, but
cannot count the messages that the server refused.

The site of an event is taken from a header, so whoever may publish on a topic's
subject can name any site there. A link may ask for the values of any site, and hears
all clearings, whichever topics' subjects it is allowed.

## What an outage costs

Events travel by core NATS, which stores nothing. While a link, its broker or NATS is
down, events do not cross, and they are not sent later. A sending link that is
running counts those that it could not send. Nobody counts those that were under way,
or that a site missed while it was away, and subscribers get no *DGRAM_MISSED* for
them. Use a named port for what must arrive.

Values catch up within a few seconds of the end, though only the latest of each topic
comes. A break between the servers of a cluster that costs no beat goes unnoticed,
and a change that it lost stays lost until the next list.

## Limits

The link drops, counts and logs a message:

- that is longer than the server's *max_payload* less 256 bytes, on the way out, or
  than the bus's *message-size*, on the way in;
- that the broker shed because the link was slow, as it would for any subscriber;
- that finds 262144 messages or 64 MiB waiting at its subscription, on the way in;
- that has waited up to 5000 ms for a subscriber under *slow = wait*. Other incoming
  topics wait behind it, but ports do not. From then on the link waits for no
  subscriber, until that long has passed without such a drop.

So *slow = wait* does not reach across sites. A value that was dropped for slowness
comes again in a list.

# WHAT IS TRUSTED

A remote sender is stamped with its site, *DGRAM_NOBODY* as user and group, and
no pid. It is never taken for a local user, not even if it is root at home, and
passes only a list of the policy that has \*. All users of one site look alike:
at a name service they share their names, and cannot tie one. The lock service
refuses them, since it could not see a holder die.

The site in a stamp is only as good as the NATS server. The server sees all
traffic, and whoever may publish on a site's subjects can speak for that site,
or have its link refused. Use TLS and a login. To tie a login to one site, here
site 2, give its user these rules in the server's configuration:

```
permissions: {
  publish: [
    "dgram.*.*.2", "$JS.ACK.dgram-2.>"
    "$JS.API.STREAM.*.dgram-2", "$JS.API.CONSUMER.*.dgram-2.>"
    "$JS.API.CONSUMER.DURABLE.CREATE.dgram-2.link"
  ]
  subscribe: [ "dgram.*.2.*", "dgram.signal.0.*", "_INBOX.>" ]
}
```

These rules stop a site that is set up wrongly. They do not stop a hostile one,
which may still configure its own JetStream stream to draw on the others'.

# WHAT IS LOST WHEN

A broker keeps what it has sent until the other broker has acknowledged it, and
asks after it each second. So datagrams and messages arrive once each, in order.
After a restart the two compare their counts, and send again what had not arrived.

[[ *Event*
:[ *Datagrams*
:< *Calls and transfers*
|  A link or NATS is killed or restarted
:  none is lost
:  go on
|  An outage outlasts the silence above
:  new sends fail; those under way arrive later, but those still queued expire
   as at a port without a holder
:  fail with *EHOSTUNREACH*
|  Either broker is stopped or killed, and started again
:  none is lost; sends wait meanwhile
:  fail with *ECONNRESET*
|  A broker loses its state, as in a power cut, or one of 1.0 is restarted
:  those not acknowledged count as *lost.site*, though some may have arrived; none
   is repeated
:  fail with *ECONNRESET*

# ONE LINK FOR A SITE

Before it carries anything, and after each outage, a link sends a _probe_, which
asks whether another link holds its site. If another link answers, the one that
held the site first keeps it, and the other exits with a message. A link that was
killed answers nothing, so its successor joins at once.

If a link is frozen or cut off, a new link waits 1000 ms and then carries in its
place. When the first returns, the second is refused. In that case alone "first"
is judged by the two machines' clocks.

# ON NATS

_PREFIX_ is *dgram* unless a link is told otherwise. Sites are in decimal.

[[ *Subject*
:[ *Carried by*
:< *Content*
|  _PREFIX_.piece._TO_._FROM_
:  JetStream
:  a piece
|  _PREFIX_.signal._TO_._FROM_
:  core NATS
:  a signal; _TO_ is 0 for every site
|  _PREFIX_.deliver._SITE_._INSTANCE_
:  the server
:  the pieces for one link
|  _PREFIX_.topic._TO_._FROM_
:  core NATS
:  a note about topics; _TO_ is 0 for every site

A piece is part of one broker's stream of frames to another, and has at most 65536
bytes; see *dgram-wire*(7). The server's *max_payload* must allow that.

## JetStream streams

Each link makes the JetStream stream _PREFIX_-_SITE_ for the pieces sent to it, of
at most 8 MiB and 60 seconds. In a cluster it has 3 replicas on disk, and outlives
any one server. The elections that follow are an outage, and may outlast the silence
above. A cluster that cannot place so many replicas yet gets one copy, which the
link marks by its description and extends as soon as it can. On a lone server, or
in a cluster without disk space, the one copy is in memory.

The link fits itself to the limits of the server and the account. Where the usual
size is refused it asks for 1 MiB, then for fewer replicas, and then for the other
kind of storage. Each site needs one JetStream stream, one consumer, one connection
and 5 subscriptions. The first links to join take the usual size if they can, so
allow that much for each site and replica, or make smaller streams beforehand. If
the account limits the size of each stream, the server counts all of its streams
together against that limit. The link's stream then drops each piece once it is
acknowledged.

A JetStream stream of that name that exists already is used as it is, whether it
retains by limits, by interest or as a work queue. It must capture
_PREFIX_.piece._SITE_.\*, and its *max_msg_size* must allow a whole piece.

The consumer *link* pushes up to 1024 pieces ahead, or fewer under a lower
*max_ack_pending*, and repeats them after 10 seconds. The link acknowledges them in batches, and a new link starts from the
first that was not. At every beat it checks the consumer, and makes it again if it
is gone, does not answer, or has taken an acknowledgement that was meant for an
earlier one.

A sender asks for JetStream's acknowledgement once a second, only to log it when
pieces are refused, and does not wait for it. A piece that never reached JetStream
leaves a gap, which the brokers notice and fill.

## Signals

Integers are little-endian. Bytes after these 40 are ignored, and so is a signal
of a kind above 3.

[[ *Offset*
:[ *Size*
:< *Content*
|  0
:  4
:  "DGS1"
|  4
:  4
:  1 beat, 2 echo, 3 probe
|  8
:  8
:  the sender's instance, a random number for the life of its process
|  16
:  8
:  when it first held its site, in microseconds since 1970; all ones before that
|  24
:  8
:  in an echo, the instance that is answered
|  32
:  8
:  a time by the asker's own clock, which an echo repeats

A link that can carry beats every 1000 ms, and the others echo. An echo gives the
round-trip time, and keeps its sender reachable. A newcomer also gets a beat of
its own at once. A probe goes to the sender's own site. Between rivals the lower
time at offset 16 wins, and then the lower instance.

## Notes

A link that carries topics makes a second connection, with two subscriptions, and one
or two more for each pattern. Those for patterns form a queue group of their own.
Each message that it sends there has a _note_, which is a header such as
*Dgram-Note: dgram 2 retained*: the prefix, the sender's site, and one of these.
Further words are ignored.

[[ *Kind*
:[ *Sent to*
:< *Meaning*
|  event, retained, tied
:  the topic's subject
:  the payload was published so
|  clear _TOPIC_
:  every site
:  the sender's value has gone
|  beat _NUMBER_
:  every site
:  sent each second; unless it is one more than the last, ask for a list
|  ask _NUMBER_
:  one site
:  send a list; the number is not 0
|  start _NUMBER_
:  the asker
:  the list for that ask follows
|  listed _TOPIC_, listed-tied _TOPIC_
:  the asker
:  the payload is a value
|  end _NUMBER_
:  the asker
:  the list had so many values

On a topic's subject, a message with any other note or none is an ordinary client's.
On the links' own subjects, other kinds are ignored.

# SEE ALSO

*dgramctl*(1), *dgram*(7), *dgram-rendezvous*(7), *dgram-wire*(7),
*dgram-link*(8), *dgramd*(8)
