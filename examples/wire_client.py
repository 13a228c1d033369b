#!/usr/bin/env python3
"""A client that knows only dgram-wire(7): no libdgram, and no shared page.

Usage: wire_client.py send PORT        a datagram for each line of input
       wire_client.py call PORT TEXT   a request; prints the answer
       wire_client.py shout PORT       a server that answers in capitals

It waits without limit, and gives up when the broker goes away.
"""

import errno
import os
import socket
import struct
import sys
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import NamedTuple

HELLO, SEND, ASK, FORGET, CALL, REPLY = 1, 2, 3, 4, 6, 8
BIND, PROGRESS, PING = 9, 11, 15
RESULT, DATAGRAM, CREDIT, ANSWER, FAILURE = 128, 129, 130, 131, 132
UNMETERED = 1

VERSION = 1
DATA_SIZE = 100
LAYOUT = struct.Struct(f"=BBBBIQQQIII{DATA_SIZE}s")
PACKET_SIZE = 256 * LAYOUT.size
WRAP = 2**32


class Frame(NamedTuple):
    type: int
    flags: int = 0
    to_site: int = 0
    from_site: int = 0
    serial: int = 0
    to: int = 0
    source: int = 0  # the field "from"
    connection: int = 0
    uid: int = 0
    gid: int = 0
    pid: int = 0
    payload: bytes = b""

    @property
    def error(self) -> int:
        """The error code of a RESULT, CREDIT or FAILURE."""
        return int.from_bytes(self.payload[:4], sys.byteorder)


@dataclass
class Flow:
    serial: int
    sent: int = 0
    limit: int = 0
    error: int = 0
    full: bool = False

    def grant(self, limit: int) -> None:
        if (limit - self.limit) % WRAP < WRAP // 2:
            self.limit = limit


def check(error: int) -> None:
    if error:
        raise OSError(error, os.strerror(error))


class Bus:
    def __init__(self, path: str) -> None:
        self._serial = 0
        self._input: deque[Frame] = deque()
        self._flows: dict[tuple[int, int], Flow] = {}
        self._pushed: dict[int, deque[Frame]] = defaultdict(deque)
        self._cursors: dict[int, int] = {}
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._socket.connect(path)
        greeting = struct.pack("=4sI", b"DGRM", VERSION)
        try:
            self._write(Frame(HELLO, payload=greeting))
        except (BrokenPipeError, ConnectionResetError):
            pass  # The reason for a refusal waits to be read.
        check(self._await(0).error)

    def send(self, to: int, source: int, data: bytes) -> None:
        """Sends a datagram, and waits while the port is full."""
        flow = self._flows.setdefault((to, source), Flow(self._next_serial()))
        frame = Frame(SEND, to=to, source=source, payload=data)
        while flow.sent == flow.limit and not flow.error:
            if flow.full:
                self._read()
            elif self._ask(flow, to, source):
                self._write(frame._replace(flags=UNMETERED))
                del self._flows[to, source]
                return
        if flow.error:
            self._write(Frame(FORGET, to=to, source=source))
            del self._flows[to, source]
        check(flow.error)
        self._write(frame)
        flow.sent = (flow.sent + 1) % WRAP

    def confirm(self) -> None:
        """Waits until the broker has handled all that was sent."""
        self._request(Frame(PING))
        for flow in self._flows.values():
            check(flow.error)

    def receive(self, port: int) -> Frame:
        """Takes the next datagram at a port, which it binds if need be."""
        if port not in self._cursors:
            self._request(Frame(BIND, to=port))
            self._cursors[port] = 0
        while not self._pushed[port]:
            self._read()
        self._cursors[port] = (self._cursors[port] + 1) % WRAP
        self._write(Frame(PROGRESS, serial=self._cursors[port], to=port))
        return self._pushed[port].popleft()

    def call(self, to: int, data: bytes) -> Frame:
        return self._request(Frame(CALL, to=to, payload=data))

    def reply(self, request: Frame, data: bytes) -> None:
        self._write(Frame(REPLY, serial=request.serial, to=request.source,
                          source=request.to, connection=request.connection,
                          payload=data))

    def _next_serial(self) -> int:
        self._serial = self._serial % (WRAP - 1) + 1
        return self._serial

    def _ask(self, flow: Flow, to: int, source: int) -> bool:
        """Asks for credit, and says whether the port is a reply port."""
        self._write(Frame(ASK, serial=flow.serial, to=to, source=source))
        result = self._await(flow.serial)
        error, _, limit = struct.unpack_from("=IIQ", result.payload)
        flow.grant(limit)
        flow.full = error == errno.EAGAIN
        if not flow.full:
            flow.error = flow.error or error
        return not error and bool(result.flags & UNMETERED)

    def _request(self, frame: Frame) -> Frame:
        serial = self._next_serial()
        self._write(frame._replace(serial=serial))
        outcome = self._await(serial)
        if outcome.type != ANSWER:
            check(outcome.error)
        return outcome

    def _await(self, serial: int) -> Frame:
        while True:
            frame = self._read()
            if frame.type in (RESULT, ANSWER, FAILURE):
                if frame.serial == serial:
                    return frame

    def _write(self, frame: Frame) -> None:
        if len(frame.payload) > DATA_SIZE:
            raise ValueError(f"a datagram holds at most {DATA_SIZE} bytes")
        self._socket.send(LAYOUT.pack(*frame))

    def _read(self) -> Frame:
        """Returns the next frame, after noting any DATAGRAM or CREDIT."""
        while not self._input:
            try:
                # A last packet can still follow one empty read, but not two.
                receive = self._socket.recv
                packet = receive(PACKET_SIZE) or receive(PACKET_SIZE)
            except ConnectionResetError:
                continue
            if not packet:
                raise ConnectionError("the broker went away")
            self._input.extend(map(Frame._make, LAYOUT.iter_unpack(packet)))
        frame = self._input.popleft()
        flow = self._flows.get((frame.to, frame.source))
        if frame.type == DATAGRAM:
            self._pushed[frame.to].append(frame)
        elif frame.type == CREDIT and flow and flow.serial == frame.serial:
            flow.error, limit = struct.unpack_from("=II", frame.payload)
            flow.grant(limit)
            flow.full = False
        return frame


def main(path: str, arguments: list[str]) -> int:
    match arguments:
        case ["send", port]:
            bus = Bus(path)
            for line in sys.stdin.buffer:
                bus.send(int(port), 0, line.rstrip(b"\n"))
            bus.confirm()
        case ["call", port, text]:
            answer = Bus(path).call(int(port), os.fsencode(text))
            sys.stdout.buffer.write(answer.payload.rstrip(b"\0") + b"\n")
        case ["shout", port]:
            bus = Bus(path)
            while True:
                request = bus.receive(int(port))
                if request.source:
                    bus.reply(request, request.payload.upper())
        case _:
            print(__doc__, end="", file=sys.stderr)
            return 2
    return 0


if __name__ == "__main__":
    bus_path = os.environ.get("DGRAM_SOCKET") or "/run/dgram/bus"
    try:
        sys.exit(main(bus_path, sys.argv[1:]))
    except (OSError, ValueError, struct.error) as failure:
        sys.exit(f"wire_client.py: {bus_path}: {failure}")
