"""Standing in for the hosts' gateway on a switch that has no IP stack: ARP and a little ICMP."""

import struct
import time
from collections import Counter, deque
from collections.abc import Callable
from ipaddress import IPv4Address

from netmgr.control.switch import Switch
from netmgr.model.flows import ARP, IPV4, PROTOCOLS, Host, Reserved, SwitchPort

MOST_HOSTS = 4096
_PACKETS_A_SECOND = 200
_ARP = struct.Struct("!6sH6s4s6s4s")
_ARP_FOR_IP, _ASK, _TELL = bytes.fromhex("000108000604"), 1, 2
_IP = struct.Struct("!BBHHHBBH4s4s")
_ECHO_REPLY, _ECHO, _TIME_EXCEEDED = 0, 8, 11
_ETHERNET = 14


class Gateway:
    """`on_host` is called when the switch needs a flow for a host."""

    def __init__(self, switch: Switch, on_host: Callable[[], None]) -> None:
        self._switch = switch
        self._on_host = on_host
        self._waiting: deque[tuple[IPv4Address, bytes]] = deque(maxlen=64)  # for an ARP reply
        self._second = 0
        self._handled: Counter[bool] = Counter()  # ARP apart, so that a scan cannot crowd it out

    def receive(self, in_port: int, frame: bytes, *, expired: bool) -> None:
        kind, payload = int.from_bytes(frame[12:_ETHERNET]), frame[_ETHERNET:]
        if self._second != (second := int(time.monotonic())):
            self._second, self._handled = second, Counter()
        self._handled[kind == ARP] += 1
        if self._handled[kind == ARP] > _PACKETS_A_SECOND:
            return
        port = self._switch.port(in_port)
        if kind == ARP and port and self._switch.is_gateway(port) and len(payload) >= _ARP.size:
            self._arp(port, payload)
        elif kind == IPV4 and _IP.size <= len(payload) <= 16_000:
            self._ip(port, payload, expired)

    def _arp(self, port: SwitchPort, payload: bytes) -> None:
        assert port.address
        kind, operation, mac, packed, _, wanted = _ARP.unpack_from(payload)
        sender, hosts = IPv4Address(packed), self._switch.hosts
        if kind != _ARP_FOR_IP or mac[0] & 1 or sender not in port.address.network:
            return
        host = Host(port.name, int.from_bytes(mac))
        has_room = sender in hosts or len(hosts) < MOST_HOSTS
        if has_room and sender != port.address.ip and hosts.get(sender) != host:
            hosts[sender] = host
            self._on_host()
        if operation == _ASK and wanted == port.address.packed:
            self._send_arp(port, _TELL, mac, sender)
        for held in [held for held in self._waiting if held[0] == sender]:
            self._waiting.remove(held)
            self._send(port, mac, IPV4, held[1])

    def _ip(self, arrival: SwitchPort | None, packet: bytes, expired: bool) -> None:
        first, _, length, _, fragment, _, protocol, _, source, packed = _IP.unpack_from(packet)
        destination, content = IPv4Address(packed), packet[(first & 15) * 4 : length]
        icmp_type = content[0] if protocol == PROTOCOLS["icmp"] and len(content) >= 8 else None
        ports = [x for x in self._switch.ports if x.up and self._switch.is_gateway(x)]
        own = [x.address.ip for x in (arrival, *ports) if x and x.address]
        if expired:
            # RFC 1812, 4.3.2.7: no error about an error or a later fragment.
            if own and icmp_type in (None, _ECHO, _ECHO_REPLY) and not fragment & 0x1FFF:
                self._send_icmp(own[0].packed, source, _TIME_EXCEEDED, bytes(4) + packet[:128])
        elif destination in own:
            if icmp_type == _ECHO and not fragment & 0x3FFF:
                self._send_icmp(packed, source, _ECHO_REPLY, content[4:])
        else:
            for port in (x for x in ports if x.address and destination in x.address.network):
                self._waiting.append((destination, packet))
                self._send_arp(port, _ASK, b"\xff" * 6, destination)

    def _send_icmp(self, source: bytes, destination: bytes, kind: int, rest: bytes) -> None:
        message = _checksummed(bytes([kind, 0, 0, 0]) + rest, 2)
        fields = 0x45, 0, _IP.size + len(message), 0, 0, 64, PROTOCOLS["icmp"], 0
        packet = _checksummed(_IP.pack(*fields, source, destination), 10) + message
        self._switch.send(bytes(12) + IPV4.to_bytes(2) + packet, Reserved.TABLE)

    def _send_arp(self, port: SwitchPort, operation: int, mac: bytes, address: IPv4Address) -> None:
        assert port.address
        ours = port.mac.to_bytes(6), port.address.packed
        theirs = mac if operation == _TELL else bytes(6), address.packed
        self._send(port, mac, ARP, _ARP.pack(_ARP_FOR_IP, operation, *ours, *theirs))

    def _send(self, port: SwitchPort, mac: bytes, kind: int, payload: bytes) -> None:
        frame = mac + port.mac.to_bytes(6) + kind.to_bytes(2) + payload
        self._switch.send(frame.ljust(60, b"\0"), port.number)


def _checksummed(data: bytes, place: int) -> bytes:
    """RFC 1071."""
    total = int.from_bytes(data + bytes(len(data) % 2))
    return data[:place] + (-total % 0xFFFF if total else 0xFFFF).to_bytes(2) + data[place + 2 :]
