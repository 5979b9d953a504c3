"""LLDP (IEEE 802.1AB): each router says who it is on each link, and keeps what it hears."""

from __future__ import annotations

from typing import TYPE_CHECKING

from netmgr_agents.router.addresses import mac_of
from netmgr_agents.router.interface import Interface, LldpNeighbor
from netmgr_agents.router.packets import ETHERTYPE_LLDP, MalformedPacket

if TYPE_CHECKING:
    from netmgr_agents.router.router import Router

INTERVAL, HOLD_TIME = 30, 120
_NEAREST_BRIDGE = bytes.fromhex("0180c200000e")
_END, _CHASSIS, _PORT, _TTL, _SYSTEM_NAME, _MANAGEMENT = 0, 1, 2, 3, 5, 8


def encode(speaker: LldpNeighbor, interface_index: int) -> bytes:
    management = b"\x05\x01" + speaker.management_address.to_bytes(4)
    fields = {
        _CHASSIS: b"\x04" + speaker.chassis_id,
        _PORT: b"\x05" + speaker.port_id.encode()[:255],
        _TTL: HOLD_TIME.to_bytes(2),
        _SYSTEM_NAME: speaker.system_name.encode()[:255],
        _MANAGEMENT: management + b"\x02" + interface_index.to_bytes(4) + b"\0",
        _END: b"",
    }
    return b"".join((kind << 9 | len(value)).to_bytes(2) + value for kind, value in fields.items())


def decode(data: bytes) -> tuple[LldpNeighbor, int]:
    """The speaker, and for how many seconds to believe it."""
    fields: dict[int, bytes] = {}
    while data[:2].strip(b"\0"):
        kind, length = divmod(int.from_bytes(data[:2]), 512)
        if len(data) < 2 + length:
            raise MalformedPacket("an LLDP field runs past the frame")
        fields.setdefault(kind, data[2 : 2 + length])
        data = data[2 + length :]
    if any(len(fields.get(kind, b"")) < 2 for kind in (_CHASSIS, _PORT, _TTL)):
        raise MalformedPacket("a mandatory LLDP field is missing")
    management = fields.get(_MANAGEMENT, b"")
    speaker = LldpNeighbor(
        fields[_CHASSIS][1:],
        fields[_PORT][1:].decode(errors="replace"),
        fields.get(_SYSTEM_NAME, b"").decode(errors="replace"),
        int.from_bytes(management[2:6]) if management[:2] == b"\x05\x01" else 0,
    )
    return speaker, int.from_bytes(fields[_TTL][:2])


class Lldp:
    def __init__(self, router: Router) -> None:
        self._router = router
        self.version = 0
        self.changed_at = 0.0
        self.deadline = 0.0
        self._expiry: dict[tuple[Interface, bytes], float] = {}

    @property
    def chassis_id(self) -> bytes:
        return mac_of(self._router.settings.router_id)

    def announce(self, interface: Interface) -> None:
        if interface.up and interface.has_neighbors:
            settings = self._router.settings
            us = LldpNeighbor(
                self.chassis_id,
                interface.name,
                settings.hostname,
                settings.router_id,
            )
            frame = _NEAREST_BRIDGE + interface.mac + ETHERTYPE_LLDP + encode(us, interface.index)
            interface.transmit(frame.ljust(60, b"\0"))

    def receive(self, interface: Interface, data: bytes) -> None:
        speaker, hold_time = decode(data)
        self._expiry[interface, speaker.chassis_id] = self._router.now + hold_time
        known = interface.lldp_neighbors.get(speaker.chassis_id)
        if known != speaker:
            interface.lldp_neighbors[speaker.chassis_id] = speaker
            self._changed()
        if known is None:  # a newcomer need not wait a whole interval to hear of us
            self.announce(interface)

    def forget(self, interface: Interface) -> None:
        for chassis_id in list(interface.lldp_neighbors):
            self._drop(interface, chassis_id)

    def tick(self, now: float) -> None:
        self.deadline = now + INTERVAL
        for (interface, chassis_id), expiry in list(self._expiry.items()):
            if expiry <= now:
                self._drop(interface, chassis_id)
        for interface in self._router.interfaces.values():
            self.announce(interface)

    def _drop(self, interface: Interface, chassis_id: bytes) -> None:
        del interface.lldp_neighbors[chassis_id], self._expiry[interface, chassis_id]
        self._changed()

    def _changed(self) -> None:
        self.version += 1
        self.changed_at = self._router.now
