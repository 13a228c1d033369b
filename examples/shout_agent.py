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
