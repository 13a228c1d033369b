dgram-fs(8)

# NAME

dgram-fs - hand out directories as capabilities

# SYNOPSIS

*dgram-fs* [*--config* _FILE_] [*--check-config*] [*--socket* _PATH_]

# DESCRIPTION

*dgram-fs* holds port 300. It answers a request for a named grant with a
connection of *dgram-cap*(7), whose fs_op is rooted at that grant's directory.
*dgram-fs.conf*(5) says who gets which. Without it, nobody gets anything.

The connection exports fs_op, conn_maker, fs_op_maker, union_dir_maker and
fab_dir_maker, and no executable object. Its holder may pass it on. It outlives
the broker, and ends when its holder closes it or the service stops.

The clients are *dgramctl fs* and *dgram_cap_request_grant*(3).

Files are opened as the user that runs the service, whoever asks. So that user
needs the rights that are granted, and owns what is created. Do not run it as
root or as a user who gets grants: the holder of a writable descriptor can do to
the file whatever its own uid allows. Grant no writable directory that has a
socket which trusts the service. That of a bus cannot be connected to, but it
could be removed.

# OPTIONS

*--config* _FILE_
	Reads _FILE_, which must exist, and not _/etc/dgram/dgram-fs.conf_ under the
	prefix, which need not.

*--check-config*
	Prints the settings as they are understood, with users and groups as numbers,
	and exits: with 1 if the file is faulty.

*--socket* _PATH_
	The bus, in place of *$DGRAM_SOCKET* or _/run/dgram/bus_.

*--help*, *--version*
	Print the usage or the version.

# SIGNALS

SIGHUP reads the file again, and keeps the old settings if it is faulty.
Connections that exist stay as they are. To revoke them, restart the service;
even that closes no file that a client has opened.

SIGTERM and SIGINT stop it.

# WHO IS ASKING

The uid and gid are those of the broker's stamp. A sender at another site gets
nothing.

A stamp has no supplementary groups. The user database would give the groups that
a user could have, not those that a process has, and a look-up there can block.
So a request brings a witness: one end of a socket pair that the sender made. The
kernel has noted the maker's groups on it, and the service takes them if the
maker's uid, gid and pid are the stamp's. Without a witness, only the uid and gid
count. The service and the broker must share their pid and user namespaces.

# DATAGRAMS

A request is a call that accepts descriptors, and may bring the witness.

[[ *Offset*
:[ *Request*
:< *Answer*
|  0
:  1 for a grant, 2 for a ping
:  129
|  1
:  0
:  the status
|  2, 3
:  0
:  0
|  4
:  the name, and zeros after it
:  0

Descriptors cannot wait at a port that has no holder. A ping can, and is answered
with status 0 once the service runs.

[[ *Status*
:< *Meaning*
|  0
:  Granted. The connection comes with the answer.
|  1
:  There is no such grant, or it is not for you.
|  2
:  The request is malformed, or does not accept descriptors.
|  3
:  You are at your quota.
|  4
:  The service has no room for another user or process, or the bus none for the
   descriptor.
|  5
:  You are at another site.
|  6
:  The witness is not yours.
|  7
:  The directory cannot be opened, or not read-only. The log says why.

# UNDER SYSTEMD

_dgram-fs.service_ runs as the user dgram-fs. It can write only in
_/var/lib/dgram/fs_, sees no home directories, and has a _/tmp_ of its own. For
other places, use *systemctl edit dgram-fs*:

```
[Service]
ReadWritePaths=/srv/shared
SupplementaryGroups=staff
# Only for grants under /home:
ProtectHome=no
```

Read-only grants need unprivileged user namespaces.

# LIMITS

Each user has a quota of descriptors and memory, and the processes take turns.
See also *dgram-cap*(7). All that comes of a grant counts for the process that asked
for it, whoever holds it now. A process that uses up a quota leaves each other
process of its user an allowance, by the rule of *dgramd.conf*(5): at first 16
descriptors and 1024 KiB. The log names the process that holds the most.

A descriptor in an answer counts against the quota until the
client reads it or closes its socket, even if the connection has ended. A client
that sends its own end of a connection with half a frame keeps that connection,
and its share of the quota, until the service stops.

A turn that has lasted 50 milliseconds is interrupted by signals, so that no
client can hold the service up with a socket that lingers when it is closed.

# SEE ALSO

*dgram-grant*(1), *dgramctl*(1), *dgram-fs.conf*(5), *dgram-cap*(7),
*dgram-systemd*(7)
