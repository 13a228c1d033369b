dgram-console(8)

# NAME

dgram-console - print the text sent to port 100

# SYNOPSIS

*dgram-console* [*--prefix*] [*--config* _FILE_] [*--socket* _PATH_]

# DESCRIPTION

*dgram-console* holds port 100 and writes each datagram that arrives there to
standard output as one line, at once. Send to it with *dgramctl print*, with
*dgram_print*(3), or with *dgram_send*(3) and the format below. It sends no
replies.

It may start before the broker: it says once that it is waiting, and attaches
when the broker appears. It also waits out a broker that goes away. Text sent
before the console starts waits at the port, as any datagram does.

A datagram leaves the queue only when its line has been written. If the output is
not read, the port fills and the senders wait. SIGKILL loses no line, but the
next console repeats one if the kill came just after the write.

# OPTIONS

*--prefix*
	Start each line with the time of printing, in UTC, and the sender as the
	broker stamped it. A sender on another site also gets *site=*_N_.

	```
	2026-03-01T09:30:00.250Z uid=1000 pid=4242: hello
	```

*--config* _FILE_
	Read the same setting, *yes* or *no*, from _FILE_ at the start. The file has
	the form of *dgramd.conf*(5), and *--prefix* overrides it.

	```
	[console]
	prefix = yes
	```

*--socket* _PATH_
	The bus. The default is *$DGRAM_SOCKET*, else _/run/dgram/bus_.

*--help*, *--version*
	Show the options, or the version.

# DATAGRAM FORMAT

[[ *Offset*
:[ *Size*
:< *Content*
|  0
:  2
:  the length of the text in bytes, as ASCII digits from "00" to "98"
|  2
:  length
:  the text

The bytes after the text are ignored. The port and the format are those of the
console output service in the specification "Network-like IPC". What follows is
our choice.

A datagram that starts with anything else is not printed. It is reported on
standard error with its sender, at most 10 times in 10 seconds, and the service
goes on. The first report after a pause says how many were left out.

# ESCAPES

UTF-8 is printed as it is, whatever the locale. So that no sender can forge a
line or steer the terminal, each byte of the following is written as *\\xNN*,
in lower-case hexadecimal:

- control characters: U+0000 to U+001F and U+007F to U+009F
- line and paragraph separators: U+2028 and U+2029
- direction controls: U+061C, U+200E, U+200F, U+202A to U+202E and U+2066 to
  U+2069
- noncharacters: U+FDD0 to U+FDEF, and the last two code points of each plane
- bytes that are not valid UTF-8
- a backslash that is followed by *x* and two hexadecimal digits

Other backslashes stay as they are. Replacing every *\\xNN* with its byte
gives back exactly what was sent.

# SIGNALS

*SIGTERM*, *SIGINT*
	Print what is queued at the port at that moment, then exit.

*SIGHUP*
	Ignored.

# EXIT STATUS

*0*
	Stopped by a signal.

*1*
	The configuration is bad, the port is taken or not allowed, or standard output
	cannot be written. In the last case every line that was not written whole
	stays queued.

*2*
	A mistake on the command line.

# SEE ALSO

*dgramctl*(1), *dgram_print*(3), *dgram*(7), *dgramd*(8)
