"""A loopback UDP port at which a probe enters a router, with no raw socket.

A datagram of one byte is answered with the router's own address, in four. Any other holds an IP
packet from that address, an ICMP echo request or UDP, which the router sends as its own. The ICMP
that comes back for it is returned whole.
"""

import asyncio
import socket
from contextlib import suppress

from netmgr_agents.router import icmp
from netmgr_agents.router.packets import ICMP, UDP, MalformedPacket, decode_ip
from netmgr_agents.router.router import Router

_REMEMBERED = 8192


class ProbeEndpoint:
    def __init__(self, router: Router) -> None:
        self._router = router
        self._askers: dict[bytes, tuple[str, int]] = {}
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self._socket.bind(("127.0.0.1", 0))
        self.port: int = self._socket.getsockname()[1]
        asyncio.get_running_loop().add_reader(self._socket, self._read)
        router.forwarder.on_reply = self._reply

    def close(self) -> None:
        self._router.forwarder.on_reply = None
        asyncio.get_running_loop().remove_reader(self._socket)
        self._socket.close()

    def _read(self) -> None:
        for _ in range(64):
            try:
                packet, asker = self._socket.recvfrom(65535)
            except OSError:
                return
            if self._router.running:
                with suppress(MalformedPacket):
                    self._take(packet, asker)

    def _take(self, packet: bytes, asker: tuple[str, int]) -> None:
        own_address = self._router.interfaces[1].address
        if len(packet) == 1:
            self._send(own_address.to_bytes(4), asker)
            return
        source, _, protocol, _, payload, _ = decode_ip(packet)
        is_echo = protocol == ICMP and payload[:1] == bytes([icmp.ECHO])
        if source == own_address and (is_echo or protocol == UDP):
            self._askers[_key(protocol, payload)] = asker
            if len(self._askers) > _REMEMBERED:
                del self._askers[next(iter(self._askers))]
            self._router.inject(packet)

    def _reply(self, packet: bytes) -> None:
        message = decode_ip(packet).payload
        quoted = message[8:]
        if message[0] == icmp.ECHO_REPLY:
            key = _key(ICMP, message)
        elif len(quoted) >= 28:
            key = _key(quoted[9], quoted[(quoted[0] & 15) * 4 :])
        else:
            return
        if asker := self._askers.get(key):
            self._send(packet, asker)

    def _send(self, data: bytes, asker: tuple[str, int]) -> None:
        with suppress(OSError):
            self._socket.sendto(data, asker)


def _key(protocol: int, header: bytes) -> bytes:
    """What an answer repeats of a probe: an echo's id and sequence, or the whole UDP header."""
    return header[4:8] if protocol == ICMP else header[:8]
