dgram-fileserver(8)

# NAME

dgram-fileserver - an external agent that serves one directory

# SYNOPSIS

*dgram-fileserver* [*--read-only*] [*--gateway* _HOST_:_PORT_] [*--id* _ID_]
\[*--secret-file* _FILE_] [*--config* _FILE_] _DIRECTORY_

# DESCRIPTION

*dgram-fileserver* reads, writes and lists files in _DIRECTORY_ for every client
that can reach it through *dgram-agents*(8), with the rights of its own user.

No path leads outside. One that is absolute, or that would leave by ".." or a
symbolic link, is refused with *EACCES*, even if the tree changes meanwhile. This
needs *openat2*(2), from Linux 5.6. Hard links and mounts in the directory count
as inside. Only regular files are read and written, so a FIFO cannot block it.

It waits for a gateway, and connects again whenever that goes or refuses it, at
most 2000 ms later. SIGTERM and SIGINT stop it once the command in hand is done.

# OPTIONS

*--read-only*
	Refuse *write* and *append*, with *EROFS*.

*--gateway* _HOST_:_PORT_
	The default is 127.0.0.1:7062. An IPv6 address goes in brackets.

*--id* _ID_
	The default is *fileserver*.

*--secret-file* _FILE_
	Send the secret in _FILE_ after the id.

*--config* _FILE_
	Read the options above from _FILE_ at the start. It has the form of
	*dgramd.conf*(5), and the command line wins. *read-only* is *yes* or *no*. A
	relative path starts at the working directory.

	```
	[agent]
	gateway = 127.0.0.1:7062
	secret-file = /etc/dgram/fileserver.secret
	read-only = yes
	```

*--help*, *--version*, *--socket* _PATH_
	As for every program. It never uses the bus socket.

# PACKETS

A request is a line of at most 8192 bytes, and then any data. The line ends with
LF, CR LF or the packet. An answer is a line too, and then any data. That line
starts with *ok*, or is *error*, the name of an _errno_ value and an explanation:

```
error ENOENT No such file or directory
```

An unknown command gives *ENOSYS*. A _PATH_ is the rest of the line, blanks
included.

*read* _PATH_
	The data of the answer is the file. *EFBIG* if the answer would pass 16 MiB.

*read-at* _OFFSET_ _COUNT_ _PATH_
	The same for up to _COUNT_ bytes, or as many as fit. None means the end.

*write* _PATH_
	The data replaces the file, or makes it. The change is whole or not at all,
	and on disk before the answer. The file keeps its permissions and becomes
	the agent's. A symbolic link is refused. A crash can leave a temporary file beside
	it, whose name starts with _.fileserver-_.

*append* _PATH_
	The data is added to the file, which is made if need be. After an error, a
	part may have been added.

*list* [_PATH_]
	The data is the names in a directory, one a line, in byte order. That of a
	directory ends in "/". Names are escaped as in *dgram-console*(8).

# EXIT STATUS

0 after SIGTERM or SIGINT, 1 if it cannot start, and 2 for a mistake on the
command line.

# EXAMPLE

In *dgramctl session*:

```
$ printf '[agent fileserver]\\nport = 400\\n' >agents.conf
$ dgram-agents --config agents.conf &
$ mkdir files; dgram-fileserver files &
$ files() { dgramctl agent call fileserver; }
$ { echo write copy; cat agents.conf; } | files
ok
$ echo read copy | files | tail -n +2
[agent fileserver]
port = 400
```

# ORIGIN

SchemeStation had a file server among its external agents. The packets are ours.

# SEE ALSO

*dgramctl*(1), *dgram-agents*(7), *dgram-agents*(8)
