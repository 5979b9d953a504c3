"""The data plane: every frame goes by the flow table, with or without a controller."""

from collections.abc import Callable, Sequence
from hashlib import blake2s
from math import inf
from typing import NamedTuple

from os_ken.ofproto import ofproto_v1_3 as of

from netmgr_agents.openflow import reports, routes
from netmgr_agents.openflow.frames import datagram_in, fields_of, rewritten
from netmgr_agents.openflow.table import Flow, FlowTable, Selection
from netmgr_agents.openflow.wire import Action, Actions
from netmgr_agents.router import icmp, packets
from netmgr_agents.router.addresses import mac_of
from netmgr_agents.router.core import ProtocolCore
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.packets import ETHERNET_HEADER, Datagram
from netmgr_agents.router.router import Router

# A controller says nothing when it has finished, so this much silence stands for that.
_CALM_SECONDS = 1.0
_ROUTES_DELAY = 0.02
_ROUTERS_OWN_LLDP = packets.ETHERTYPE_LLDP + b"\x02\x07\x04"  # a MAC address as the chassis
_FLOW_FIELDS = ("ipv4_src", "ipv4_dst", "ip_proto", "tcp_src", "tcp_dst", "udp_src", "udp_dst")


class _Passage(NamedTuple):
    in_port: int
    original: bytes
    flow: Flow | None = None  # None for a controller's packet-out


class SwitchCore(ProtocolCore):
    """Port numbers are interface indexes. The port LOCAL is the router's own IP stack."""

    name = routes.PROTOCOL

    def __init__(self, router: Router) -> None:
        super().__init__(router)
        self.datapath_id = router.interfaces[1].address
        self.table = FlowTable()
        self.subscribers: list[Callable[[bytes], None]] = []  # to asynchronous messages
        self._stirred_at = -inf
        self._routes_due = inf
        self._static_routes: object = ()
        router.data_plane = self

    def configure(self, now: float) -> None:
        if self._static_routes != self.router.settings.static_routes:
            self._static_routes = self.router.settings.static_routes
            old = Selection({}, cookie=routes.STATIC_COOKIE, cookie_mask=2**64 - 1)
            self.remove(self.table.select(old), of.OFPRR_DELETE)
            for flow in routes.static_flows(self.router, now):
                self.table.add(flow)
        for interface in self.router.interfaces.values():
            self.interface_changed(interface, now)

    def interface_changed(self, interface: Interface, now: float) -> None:
        self._stirred_at = now
        self._tell(reports.port_status(interface))

    def receive(self, interface: Interface, datagram: Datagram, now: float) -> None:
        """It speaks no protocol over IP."""

    def deadline(self) -> float | None:
        earliest = min(self.table.deadline, self._routes_due)
        return None if earliest == inf else earliest

    def tick(self, now: float) -> None:
        for flow in self.table.expired(now):
            self.remove([flow], flow.expiry[1])
        if self._routes_due <= now:
            self._routes_due = inf
            self.router.table.replace(self.name, routes.routes_from(self.table, self.router))

    def settled(self) -> bool:
        calm = not self.subscribers or self.router.now > self._stirred_at + _CALM_SECONDS
        return calm and self._routes_due == inf

    def table_changed(self) -> None:
        self.version += 1
        self._stirred_at = self.router.now
        self._routes_due = min(self._routes_due, self._stirred_at + _ROUTES_DELAY)

    def remove(self, flows: Sequence[Flow], reason: int) -> None:
        self.table.remove(flows)
        self.table_changed()
        for flow in flows:
            if flow.flags & of.OFPFF_SEND_FLOW_REM:
                self._tell(reports.flow_removed(flow, reason, self.router.now))

    def receive_frame(self, interface: Interface, frame: bytes, now: float) -> None:
        faults = self.router.forwarder.faults
        if frame[12:17] == _ROUTERS_OWN_LLDP:
            self.router.take_frame(interface, frame)
        elif faults and (ip := datagram_in(frame)) and any(x.holds(ip.destination) for x in faults):
            self.router.take_frame(interface, frame)  # which applies the fault
            return
        self._look_up(frame, interface.index)

    def originate(self, packet: bytes, now: float) -> None:
        addresses = mac_of(int.from_bytes(packet[16:20])) + self.router.interfaces[1].mac
        self._look_up(addresses + packets.ETHERTYPE_IP + packet, of.OFPP_LOCAL)

    def packet_out(self, frame: bytes, in_port: int, actions: Actions) -> None:
        self._run(actions, frame, _Passage(in_port, frame))

    def _look_up(self, frame: bytes, in_port: int) -> None:
        flow = self.table.lookup(fields_of(frame, in_port))
        passage = _Passage(in_port, frame, flow)
        if flow is None:
            self._give_up("no flow", icmp.UNREACHABLE, icmp.NETWORK, passage)
            return
        flow.used_at = self.router.now
        flow.packets += 1
        flow.octets += len(frame)
        self._run(flow.actions, frame, passage)

    def _run(self, actions: Actions, frame: bytes, passage: _Passage) -> None:
        for action in actions:
            if action.kind == of.OFPAT_OUTPUT:
                self._output(action, frame, passage)
            elif action.kind == of.OFPAT_GROUP:
                self._select(action.value, frame, passage)
            elif action.kind == of.OFPAT_SET_FIELD:
                frame = rewritten(frame, action.field, action.value)
            # As on any router, the TTL of its own packets is left alone.
            elif passage.in_port != of.OFPP_LOCAL and (datagram := datagram_in(frame)):
                if datagram.ttl <= 1:
                    self._give_up("TTL ran out", icmp.TIME_EXCEEDED, 0, passage)
                    return
                frame = frame[:ETHERNET_HEADER] + packets.decrement_ttl(frame[ETHERNET_HEADER:])

    def _select(self, group: int, frame: bytes, passage: _Passage) -> None:
        buckets, fields = self.table.groups[group].buckets, fields_of(frame, 0)
        flow = [self.router.settings.router_id, *map(fields.get, _FLOW_FIELDS)]
        if (datagram := datagram_in(frame)) and datagram.protocol == packets.ICMP:
            flow.append(int.from_bytes(datagram.payload[:4]))  # as the other routers spread probes
        draw = int.from_bytes(blake2s(repr(flow).encode(), digest_size=8).digest())
        draw %= sum(bucket.weight for bucket in buckets) or 1
        for bucket in buckets:
            if (draw := draw - bucket.weight) < 0:
                bucket.packets += 1
                bucket.octets += len(frame)
                self._run(bucket.actions, frame, passage)
                return

    def _output(self, action: Action, frame: bytes, passage: _Passage) -> None:
        interfaces, port = self.router.interfaces, action.value
        if port == of.OFPP_IN_PORT:
            port = passage.in_port
        elif port == passage.in_port and port in interfaces:
            self.router.forwarder.drops["output to the port it came in by"] += 1  # 7.2.1
            return
        if port == of.OFPP_CONTROLLER:
            self._tell(reports.packet_in(frame, passage.in_port, passage.flow))
        elif port == of.OFPP_TABLE:
            self._look_up(frame, passage.in_port)
        elif port == of.OFPP_LOCAL:
            self._to_own_stack(frame, passage)
        elif port in (of.OFPP_ALL, of.OFPP_FLOOD):
            for interface in interfaces.values():
                if interface.wire and interface.index != passage.in_port:
                    interface.transmit(frame)
        elif port in interfaces:
            self._transmit(interfaces[port], frame, passage)

    def _transmit(self, interface: Interface, frame: bytes, passage: _Passage) -> None:
        mtu = interface.settings.mtu
        if len(frame) - ETHERNET_HEADER > mtu:
            code = icmp.FRAGMENTATION_NEEDED
            self._give_up("larger than the MTU", icmp.UNREACHABLE, code, passage, mtu)
            return
        if frame[12:14] == packets.ETHERTYPE_IP and passage.in_port != of.OFPP_LOCAL:
            self.router.forwarder.counters.forwarded += 1
        interface.transmit(frame)

    def _to_own_stack(self, frame: bytes, passage: _Passage) -> None:
        """It takes what is for the router or for an attached subnet, and routes nothing else."""
        router, datagram = self.router, datagram_in(frame)
        if datagram is None:
            return
        address = datagram.destination
        out = next(
            (x for x in router.interfaces.values() if x.up and x.prefix.holds(address)), None
        )
        if out is None:
            self._give_up("no route", icmp.UNREACHABLE, icmp.NETWORK, passage)
        elif passage.in_port in router.interfaces or router.owns(address):
            router.take_frame(router.interfaces.get(passage.in_port, out), frame)
        elif out.wire is None:
            self._give_up("no such host", icmp.UNREACHABLE, icmp.HOST, passage)
        else:
            self._transmit(out, mac_of(address) + out.mac + frame[12:], passage)

    def _give_up(self, reason: str, kind: int, code: int, passage: _Passage, mtu: int = 0) -> None:
        if datagram := datagram_in(passage.original):
            forwarder, packet = self.router.forwarder, passage.original[ETHERNET_HEADER:]
            forwarder.drops[reason] += 1
            arrival = self.router.interfaces.get(passage.in_port)
            forwarder.send_error(kind, code, arrival, datagram, packet, mtu)

    def _tell(self, message: bytes) -> None:
        for subscriber in tuple(self.subscribers):
            subscriber(message)
