"""What a router does with an IP packet: take it, pass it on, or say why not."""

from __future__ import annotations

import struct
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import blake2s
from typing import TYPE_CHECKING

from netmgr_agents.router import icmp, packets
from netmgr_agents.router.addresses import BROADCAST, Prefix, is_multicast, mac_of
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.packets import Datagram, MalformedPacket
from netmgr_agents.router.table import NextHop

if TYPE_CHECKING:
    from netmgr_agents.router.router import Router


@dataclass(slots=True)
class IpCounters:
    in_receives: int = 0
    in_header_errors: int = 0
    in_unknown_protocols: int = 0
    in_delivers: int = 0
    forwarded: int = 0
    out_requests: int = 0
    no_routes: int = 0


class Forwarder:
    def __init__(self, router: Router) -> None:
        self._router = router
        self.counters = IpCounters()
        self.icmp = icmp.IcmpCounters()
        self.drops: Counter[str] = Counter()  # by reason
        # Faults that no table shows: transit traffic takes this hop, or with None is lost.
        self.faults: dict[Prefix, NextHop | None] = {}
        self.on_reply: Callable[[bytes], None] | None = None  # echo replies and errors sent to us
        self._limit = icmp.RateLimit()
        self._to_self: deque[bytes] = deque()

    def reset_counters(self) -> None:
        self.counters, self.icmp = IpCounters(), icmp.IcmpCounters()
        self.drops.clear()

    def receive(self, interface: Interface, packet: bytes) -> None:
        self.counters.in_receives += 1
        try:
            datagram = packets.decode_ip(packet)
        except MalformedPacket as reason:
            self.counters.in_header_errors += 1
            self.drops[str(reason)] += 1
            return
        destination = datagram.destination
        if is_multicast(destination) or destination == BROADCAST or self._router.owns(destination):
            self._deliver(interface, datagram, packet)
        elif datagram.ttl <= 1:
            self.counters.in_header_errors += 1  # where RFC 4293 counts it
            self.send_error(icmp.TIME_EXCEEDED, 0, interface, datagram, packet)
        else:
            self._route(interface, datagram, packets.decrement_ttl(packet))

    def originate(self, packet: bytes) -> None:
        """Send a packet of the router's own, whose TTL it leaves alone."""
        datagram = packets.decode_ip(packet)
        self.counters.out_requests += 1
        router = self._router
        if router.owns(datagram.destination):
            self._to_self.append(packet)
        elif router.data_plane is not None:
            router.data_plane.originate(packet, router.now)
        else:
            self._route(None, datagram, packet)

    def deliver_own(self) -> bool:
        """Packets from the router to itself wait for this, so that no core is entered twice."""
        waiting = bool(self._to_self)
        while self._to_self:
            self.receive(self._router.interfaces[1], self._to_self.popleft())
        return waiting

    def send_error(
        self,
        kind: int,
        code: int,
        arrival: Interface | None,
        datagram: Datagram,
        packet: bytes,
        mtu: int = 0,
    ) -> None:
        router = self._router
        if not icmp.deserves_error(datagram):
            return
        if not self._limit.allows(router.settings.icmp_rate_limit, router.now):
            self.icmp.rate_limited += 1
            return
        if router.owns(datagram.destination):
            source = datagram.destination
        else:
            source = (arrival or router.interfaces[1]).address
        self._send_icmp(source, datagram.source, icmp.encode_error(kind, code, packet, mtu))

    def _route(self, arrival: Interface | None, datagram: Datagram, packet: bytes) -> None:
        router, destination = self._router, datagram.destination
        route = router.table.lookup(destination)
        hops = router.table.forwarding_hops(route) if route else ()
        if arrival and (faulty := [p for p in self.faults if p.holds(destination)]):
            wrong_hop = self.faults[max(faulty, key=lambda prefix: prefix.length)]
            if wrong_hop is None:
                return
            hops = (wrong_hop,)
        if not hops:
            self.counters.no_routes += route is None
            self.drops["discard route" if route else "no route"] += 1
            code = icmp.HOST if route else icmp.NETWORK
            self.send_error(icmp.UNREACHABLE, code, arrival, datagram, packet)
            return
        hop = hops[self._flow_hash(datagram) % len(hops)] if len(hops) > 1 else hops[0]
        out = router.interfaces[hop.interface]
        if out.wire is None:
            self.drops["no such host"] += 1
            self.send_error(icmp.UNREACHABLE, icmp.HOST, arrival, datagram, packet)
        elif len(packet) > (mtu := out.settings.mtu):
            self.drops["larger than the MTU"] += 1
            code = icmp.FRAGMENTATION_NEEDED
            self.send_error(icmp.UNREACHABLE, code, arrival, datagram, packet, mtu)
        else:
            self.counters.forwarded += arrival is not None
            next_mac = mac_of(hop.address or destination)
            out.transmit(next_mac + out.mac + packets.ETHERTYPE_IP + packet)

    def _flow_hash(self, datagram: Datagram) -> int:
        # Four bytes hold the ports, or ICMP's checksum. The router id keeps successive routers
        # from all making the same choice.
        ends = (datagram.source, datagram.destination, datagram.protocol)
        flow = struct.pack("!IIIB4s", self._router.settings.router_id, *ends, datagram.payload)
        return int.from_bytes(blake2s(flow, digest_size=4).digest())

    def _deliver(self, interface: Interface, datagram: Datagram, packet: bytes) -> None:
        self.counters.in_delivers += 1
        try:
            if datagram.is_fragment:
                raise MalformedPacket("a fragment")
            if datagram.protocol == packets.ICMP:
                self._receive_icmp(datagram, packet)
                return
            port = packets.decode_udp(datagram)[1] if datagram.protocol == packets.UDP else None
            for core in self._router.cores.values():
                if core.ip_protocol == datagram.protocol and core.udp_port == port:
                    core.receive(interface, datagram, self._router.now)
                    return
        except MalformedPacket as reason:
            self.drops[str(reason)] += 1
            return
        self.counters.in_unknown_protocols += port is None
        code = icmp.PROTOCOL if port is None else icmp.PORT
        self.send_error(icmp.UNREACHABLE, code, interface, datagram, packet)

    def _receive_icmp(self, datagram: Datagram, packet: bytes) -> None:
        message = datagram.payload
        if len(message) < 8 or packets.checksum(message):
            self.icmp.in_errors += 1
            raise MalformedPacket("wrong ICMP length or checksum")
        self.icmp.received[message[0]] += 1
        if message[0] != icmp.ECHO:
            if self.on_reply:
                self.on_reply(packet)
        elif self._router.owns(datagram.destination):
            reply = icmp.encode(icmp.ECHO_REPLY, 0, message[4:])
            self._send_icmp(datagram.destination, datagram.source, reply)

    def _send_icmp(self, source: int, destination: int, message: bytes) -> None:
        self.icmp.sent[message[0]] += 1
        self.originate(packets.encode_ip(source, destination, packets.ICMP, message))
