dgram-fs.conf(5)

# NAME

dgram-fs.conf - who gets which directory from dgram-fs

# DESCRIPTION

The file has the syntax of *dgramd.conf*(5). Check it with
*dgram-fs --check-config*, and apply it with SIGHUP.

```
[grant reports]
directory = /srv/reports
read = @staff, bob
write = alice
```

# GRANTS

There can be 1024 sections *[grant* _NAME_*]*. A name is 1 to 64 letters, digits,
dots, dashes or underscores, and its case matters.

*directory* = _PATH_
	Required, absolute and without quotes. It is opened at each request, and
	symlinks in it are followed, so no client may be able to change the
	directories above it.

*read* = _LIST_
	Who gets it read-only.

*write* = _LIST_
	Who gets it writable, whether or not they are in *read*.

A list has users, @groups, numbers of either, or \* for everybody on this
machine. Both keys may be repeated. An unknown name is a warning, and matches
nobody. Root gets only what it is listed for.

# LIMITS

These are the defaults. None can be over 1048576.

```
[quota]
descriptors = 1024
memory-mib = 32

[total]
users = 64
```

*descriptors*
	What the service holds open for one user, at least 8. A grant takes two, or
	three if it is read-only. One more goes for each further connection, each file
	object, and each directory on the way to a working directory or to a file that
	is being opened. A file that is handed over counts until the client receives it.

*memory-mib*
	Mebibytes of objects and messages for one user.

*users*
	How many users may hold grants at once. Fewer are let in if their quotas
	and pools, and two descriptors for each of their processes, would together pass
	the service's hard *RLIMIT_NOFILE*.

# SEE ALSO

*dgramd.conf*(5), *dgram-cap*(7), *dgram-fs*(8)
