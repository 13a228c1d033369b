dgram-locks(5)

# NAME

dgram-locks - the state file of the lock service

# DESCRIPTION

*dgram-locks*(8) keeps its holders, its waiters and its token ceiling in
_DIR/locks_, or without *--state-dir* beside the bus socket. It holds an
*flock*(2) on the same path with _.lock_ added, which keeps a second service out.
Both files must belong to the service's user.

The file is a header and up to 524288 slots, each of 128 bytes, and so at most
64 MiB and a header. It grows by 32 slots when all are in use, and starts afresh
after a reboot. A change overwrites one slot.

Slots are not synced to disk: they need only outlive the service, since no
holder outlives the machine. If the boot id is not the present one they are not
read. The ceiling is synced before any token above it is granted, and is then
set 1048576 ahead. After a reboot, tokens go on above it whatever the date.

A file with a wrong checksum, with fewer slots than it says, with holders that
cannot be at once, or of a later version is refused by name and left untouched.
To go on without it, first stop every program that holds a lock, then move the
file away. Tokens then go on from the date.

# FORMAT

Integers are unsigned and little-endian. Checksums are the CRC-32 of zlib. Times
are microseconds of *CLOCK_MONOTONIC*. Bytes after the last slot are ignored.

## Header

[[ *Offset*
:[ *Size*
:< *Content*
|  0
:  8
:  "DGRMLOCK"
|  8
:  4
:  the version, 1
|  12
:  4
:  the number of slots
|  16
:  8
:  the ceiling: no greater token has been granted
|  24
:  36
:  the text of _/proc/sys/kernel/random/boot_id_, or zeros if that cannot be read
|  60
:  64
:  zeros
|  124
:  4
:  the checksum of bytes 0 to 123

When either boot id is unknown, the slots are read and the ceiling is used too.

## Slot

A free slot has only the first field and the checksum.

[[ *Offset*
:[ *Size*
:< *Content*
|  0
:  8
:  a holder's token; otherwise the latest token when the slot was written
|  8
:  8
:  the order of arrival, from 1
|  16
:  8
:  the ticket
|  24
:  8
:  the time of the grant, or of a waiter's request
|  32
:  8
:  when a wait times out, or all ones for never
|  40
:  8
:  the connection
|  48
:  8
:  the port to reply to
|  56
:  4
:  the call to answer, or 0
|  60
:  4
:  the user id
|  64
:  4
:  the process id
|  68
:  1
:  flags: 1 in use, 2 held, 4 shared, 8 *REPEATS*
|  69
:  55
:  the name, padded with zeros
|  124
:  4
:  the checksum of bytes 0 to 123

# SEE ALSO

*dgram-locks*(8)
