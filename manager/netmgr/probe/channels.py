"""The ways by which a probe can leave: a lab router's endpoint, a raw socket, or a ping socket."""

import os
import random
import socket
import struct
import sys
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from ipaddress import IPv4Address, ip_address

from netmgr.errors import InputError, UnknownError
from netmgr.model.routes import Address
from netmgr.probe import packets
from netmgr.topology.numbering import LAB_RANGE

_FAMILY = {4: socket.AF_INET, 6: socket.AF_INET6}
_ICMP = {4: socket.IPPROTO_ICMP, 6: socket.IPPROTO_ICMPV6}
_SO_TIMESTAMP = 29  # Linux's; Python does not name it
_TIMEVAL = struct.Struct("@ll")
_HELLO_TRIES = 3


class Channel(ABC):
    def __init__(self, listener: socket.socket) -> None:
        self.socket = listener
        self.identifier = random.randrange(1 << 16)
        listener.setblocking(False)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        if sys.platform == "linux":  # so that the time Scapy takes is no part of a round trip
            listener.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)

    @abstractmethod
    def source_for(self, destination: Address) -> Address:
        """Raises unless a probe for `destination` may and can leave this way."""

    @abstractmethod
    def send(self, packet: bytes, destination: Address) -> None: ...

    def receive(self) -> tuple[bytes, float] | None:
        """An IP packet and when it came, or None if nothing waits."""
        try:
            data, notes, _, sender = self.socket.recvmsg(65535, socket.CMSG_SPACE(_TIMEVAL.size))
        except OSError:
            return None
        arrived = time.time()
        for _, kind, value in notes:
            if kind == _SO_TIMESTAMP and len(value) == _TIMEVAL.size:
                seconds, microseconds = _TIMEVAL.unpack(value)
                arrived = seconds + microseconds / 1e6
        return self._as_packet(data, ip_address(sender[0].partition("%")[0])), arrived

    def close(self) -> None:
        self.socket.close()

    def _as_packet(self, data: bytes, sender: Address) -> bytes:
        return data


class LabChannel(Channel):
    """The packet is handed to an emulated router, which sends it as its own."""

    def __init__(self, router: str, port: int, timeout: float = 1.0) -> None:
        super().__init__(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self.socket.settimeout(timeout)
        for _ in range(_HELLO_TRIES):
            with suppress(OSError, ValueError):
                self.socket.connect(("127.0.0.1", port))
                self.socket.send(b"?")
                self.address = IPv4Address(self.socket.recv(64))
                self.socket.setblocking(False)
                return
        self.close()
        cure = "Is the lab up, and the router started? See `netmgr lab status`."
        raise UnknownError(f"The lab router {router} does not answer", cure)

    def source_for(self, destination: Address) -> Address:
        if destination.version != 4:
            raise InputError("The lab has no IPv6", "Give an IPv4 address.")
        return self.address

    def send(self, packet: bytes, destination: Address) -> None:
        self.socket.send(packet)


class HostChannel(Channel):
    """Out of this machine, onto a real network."""

    def __init__(self, listener: socket.socket) -> None:
        super().__init__(listener)
        self._sources: dict[Address, Address] = {}

    def source_for(self, destination: Address) -> Address:
        if destination not in self._sources:
            check_may_leave(destination)
            # Connecting a UDP socket sends nothing, and tells which address the system would use.
            with socket.socket(_FAMILY[destination.version], socket.SOCK_DGRAM) as trial:
                try:
                    trial.connect((str(destination), 9))
                except OSError as error:
                    problem = f"This host cannot send to {destination}: {error.strerror}"
                    raise UnknownError(problem, "Check its routes.") from None
                self._sources[destination] = ip_address(trial.getsockname()[0].partition("%")[0])
        return self._sources[destination]


class RawChannel(HostChannel):
    def __init__(self, version: int) -> None:
        super().__init__(socket.socket(_FAMILY[version], socket.SOCK_RAW, _ICMP[version]))
        self._sender = socket.socket(_FAMILY[version], socket.SOCK_RAW, socket.IPPROTO_RAW)

    def send(self, packet: bytes, destination: Address) -> None:
        self._sender.sendto(packet, (str(destination), 0))

    def close(self) -> None:
        self._sender.close()
        super().close()

    def _as_packet(self, data: bytes, sender: Address) -> bytes:
        return data if sender.version == 4 else packets.with_header(sender, data)


class PingSocketChannel(HostChannel):
    """Needs no privilege, but carries only echoes and their replies."""

    def __init__(self, version: int) -> None:
        super().__init__(socket.socket(_FAMILY[version], socket.SOCK_DGRAM, _ICMP[version]))
        self.socket.bind(("", 0))
        self.identifier = self.socket.getsockname()[1] or self.identifier  # Linux chooses it

    def send(self, packet: bytes, destination: Address) -> None:
        self.socket.sendto(packets.transport_of(packet), (str(destination), 0))

    def _as_packet(self, data: bytes, sender: Address) -> bytes:
        has_header = sender.version == 4 and data[:1] >= b"\x45"
        return data if has_header else packets.with_header(sender, data)


def check_may_leave(destination: Address) -> None:
    plain = getattr(destination, "ipv4_mapped", None) or destination
    if plain in LAB_RANGE:
        raise InputError(
            f"{destination} is a lab address, and such probes never leave this host",
            "Use the lab's netmgr.yaml, with --from ROUTER.",
        )


def open_host_channel(version: int, *, echo_only: bool) -> HostChannel:
    try:
        return RawChannel(version)
    except PermissionError:
        pass
    except OSError as error:
        raise UnknownError(f"This host cannot probe by IPv{version}: {error.strerror}") from None
    cure = (
        "Run it as root or with CAP_NET_RAW: in a systemd unit AmbientCapabilities=CAP_NET_RAW, or"
        " for every program of this Python, sudo setcap cap_net_raw+ep "
        + os.path.realpath(sys.executable)
    )
    if echo_only:
        with suppress(OSError):
            return PingSocketChannel(version)
        cure += "\nFor ping alone: sudo sysctl net.ipv4.ping_group_range='0 2147483647'"
    raise UnknownError("Probes need a raw socket, which this user may not open", cure)
