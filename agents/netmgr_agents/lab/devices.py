"""Joining the lab to Linux: a TAP device as one more station on a link, or a TUN as a host."""

import asyncio
import errno
import fcntl
import os
import socket
import struct
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from netmgr.errors import InputError
from netmgr.topology.numbering import HOST_NETWORK, LAB_RANGE
from netmgr_agents.lab.provision import HOST_INTERFACE
from netmgr_agents.lab.segment import Segment
from netmgr_agents.router.addresses import BROADCAST, mac_of
from netmgr_agents.router.packets import ETHERNET_HEADER, ETHERTYPE_ARP, ETHERTYPE_IP
from netmgr_agents.router.router import Router

TUN_NAME = "netmgr0"
_TUNSETIFF, _IFF_TUN, _IFF_TAP, _IFF_NO_PI = 0x400454CA, 1, 2, 0x1000
_GET_FLAGS, _SET_FLAGS, _SET_ADDRESS, _SET_MASK, _IFF_UP = 0x8913, 0x8914, 0x8916, 0x891C, 1
_ARP = struct.Struct("!6sH6sI6sI")
_ARP_FOR_IP, _ASK, _TELL = bytes.fromhex("000108000604"), 1, 2


class Device:
    """It goes away when closed, unless it was there before."""

    def __init__(self, name: str, kind: int, on_read: Callable[[bytes], None]) -> None:
        self._name = name.encode()
        self._on_read = on_read
        self._descriptor = -1
        try:
            self._descriptor = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
            request = struct.pack("16sH22x", self._name, kind | _IFF_NO_PI)
            fcntl.ioctl(self._descriptor, _TUNSETIFF, request)
            (flags,) = struct.unpack_from("H", self.control(_GET_FLAGS, b""), 16)
            if not flags & _IFF_UP:
                self.control(_SET_FLAGS, struct.pack("H", flags | _IFF_UP))
        except OSError as error:
            if self._descriptor >= 0:
                os.close(self._descriptor)
            cure = "It needs Linux with /dev/net/tun, and root or CAP_NET_ADMIN."
            if error.errno in (errno.EBUSY, errno.EINVAL):
                cure = "Another lab or program has a device of that name: stop it first."
            raise InputError(f"Cannot open the device {name}: {error.strerror}", cure) from None
        asyncio.get_running_loop().add_reader(self._descriptor, self._read)

    def control(self, request: int, value: bytes) -> bytes:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
            return fcntl.ioctl(handle, request, struct.pack("16s24s", self._name, value))

    def write(self, data: bytes) -> None:
        with suppress(OSError):  # a device that is down loses frames, as a cable would
            os.write(self._descriptor, data)

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._descriptor)
        os.close(self._descriptor)

    def _read(self) -> None:
        try:
            data = os.read(self._descriptor, 65600)
        except BlockingIOError:
            return
        except OSError:  # someone deleted the device
            asyncio.get_running_loop().remove_reader(self._descriptor)
            return
        self._on_read(data)


class Tap:
    """Speaks ARP for the link's routers, which have none, and finds the stations outside."""

    def __init__(self, name: str, segment: Segment) -> None:
        self._segment = segment
        self._real_mac: dict[bytes, bytes] = {}  # by the one that a router derives from the address
        self._waiting: deque[bytes] = deque(maxlen=64)
        self._device = Device(name, _IFF_TAP, self._from_outside)
        segment.outside = self._to_outside

    def close(self) -> None:
        self._segment.outside = None
        self._device.close()

    def _to_outside(self, frame: bytes) -> None:
        wanted, sender = frame[:6], frame[6:12]
        if frame[0] & 1:
            self._device.write(frame)
        elif wanted in self._real_mac:
            self._device.write(self._real_mac[wanted] + frame[6:])
        elif all(port.interface.mac != wanted for port in self._segment.ports):
            self._waiting.append(frame)
            self._arp(_ASK, int.from_bytes(sender[2:]), bytes(6), int.from_bytes(wanted[2:]))

    def _from_outside(self, frame: bytes) -> None:
        ethertype, data = frame[12:14], frame[ETHERNET_HEADER:]
        if ethertype != ETHERTYPE_ARP:
            self._segment.send(None, frame)
        elif len(data) >= _ARP.size and data.startswith(_ARP_FOR_IP):
            _, operation, mac, sender, _, target = _ARP.unpack_from(data)
            ours = [port.interface for port in self._segment.ports if port.interface.up]
            if any(interface.prefix.holds(sender) for interface in ours):
                self._learn(mac_of(sender), mac)
            if operation == _ASK and any(interface.address == target for interface in ours):
                self._arp(_TELL, target, mac, sender)

    def _learn(self, derived: bytes, real: bytes) -> None:
        self._real_mac[derived] = real
        for frame in [frame for frame in self._waiting if frame.startswith(derived)]:
            self._waiting.remove(frame)
            self._to_outside(frame)

    def _arp(self, operation: int, ours: int, their_mac: bytes, theirs: int) -> None:
        body = _ARP.pack(_ARP_FOR_IP, operation, mac_of(ours), ours, their_mac, theirs)
        to = mac_of(BROADCAST) if operation == _ASK else their_mac
        self._device.write(to + mac_of(ours) + ETHERTYPE_ARP + body)


def attach_host(router: Router) -> Device:
    """Make this machine a host beside `router`, with a route to all the lab's addresses."""
    interface, host = router.interface(HOST_INTERFACE), int(HOST_NETWORK[2])

    def from_host(packet: bytes) -> None:
        if packet[:1] and packet[0] >> 4 == 4:
            router.receive_frame(interface, interface.mac + mac_of(host) + ETHERTYPE_IP + packet)

    def to_host(frame: bytes) -> None:
        # Only what is for the host itself: were it a router, it would pass the rest on.
        packet = frame[ETHERNET_HEADER:]
        if frame[12:14] == ETHERTYPE_IP and packet[16:20] == host.to_bytes(4):
            device.write(packet)

    device = Device(TUN_NAME, _IFF_TUN, from_host)
    for request, address in ((_SET_ADDRESS, host), (_SET_MASK, int(LAB_RANGE.netmask))):
        device.control(request, struct.pack("H2x4s", socket.AF_INET, address.to_bytes(4)))
    interface.wire = to_host
    return device
