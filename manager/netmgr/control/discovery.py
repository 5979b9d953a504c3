"""Finding links: LLDP goes out of every port, and comes back from the switch at the other end."""

import hmac
import secrets
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from netmgr.control.switch import Switch
from netmgr.model.flows import LLDP, Datapath, Neighbor, SwitchPort

MISSES_ALLOWED = 3
_NEAREST_BRIDGE = bytes.fromhex("0180c200000e")
_CHASSIS, _PORT, _TTL, _LOCALLY_ASSIGNED = 1, 2, 3, b"\x07"

_End = tuple[str, str]  # a switch and its port


class Discovery:
    def __init__(self, switches: Mapping[str, Switch], on_change: Callable[[], None]) -> None:
        self._switches = switches
        self._on_change = on_change
        self._key = secrets.token_bytes(32)
        self._senders: dict[bytes, _End] = {}  # by the frame that stands for each
        # For each port, who was heard there, and how many rounds have passed since.
        self._missed: dict[_End, dict[_End, int]] = {
            (name, port.name): {
                (x.switch, x.interface): 0 if x.heard else MISSES_ALLOWED + 1
                for x in port.neighbors
                if x.switch in switches
            }
            for name, switch in switches.items()
            for port in switch.ports
        }

    def probe(self, switch: Switch, only: SwitchPort | None = None) -> None:
        for port in [only] if only else switch.ports:
            if port.up and not switch.is_gateway(port):
                frame = self._frame(switch, port)
                self._senders[frame] = switch.name, port.name
                switch.send(frame, port.number)

    def heard(self, switch: Switch, port: SwitchPort, frame: bytes) -> None:
        """Only the very frames that were sent count, and a host cannot guess their signature."""
        sender = self._senders.get(frame)
        if sender is None or sender[0] == switch.name or switch.is_gateway(port):
            return
        missed = self._missed.setdefault((switch.name, port.name), {})
        if sender not in missed:  # the cable was moved, so those who fell silent will not return
            for end in [end for end, rounds in missed.items() if rounds > MISSES_ALLOWED]:
                del missed[end]
        is_news = missed.get(sender, MISSES_ALLOWED + 1) > MISSES_ALLOWED
        missed[sender] = 0
        if is_news:
            self.probe(switch, port)
            self._on_change()

    def lost_carrier(self, switch: Switch, port: str) -> None:
        missed = self._missed.get((switch.name, port), {})
        missed.update(dict.fromkeys(missed, MISSES_ALLOWED + 1))

    def begin_round(self) -> None:
        """Rounds are counted, not seconds: a stalled switch or controller must cost no link."""
        for (name, _), missed in self._missed.items():
            for end in missed:
                if self._switches[name].present and self._switches[end[0]].present:
                    missed[end] += 1
                    if missed[end] == MISSES_ALLOWED + 1:
                        self._on_change()
        for switch in self._switches.values():
            self.probe(switch)

    def datapaths(self) -> dict[str, Datapath]:
        """Each switch that was ever read, with its neighbours."""
        ports = {(name, x.name): x for name, each in self._switches.items() for x in each.ports}

        def neighbors(near: _End) -> Iterator[Neighbor]:
            for end, rounds in sorted(self._missed.get(near, {}).items()):
                if far := ports.get(end):
                    address = far.address.ip if far.address else None
                    yield Neighbor(*end, far.mac, address, heard=rounds <= MISSES_ALLOWED)

        return {
            name: replace(
                switch.datapath,
                ports=tuple(
                    replace(x, neighbors=tuple(neighbors((name, x.name)))) for x in switch.ports
                ),
            )
            for name, switch in self._switches.items()
            if switch.datapath
        }

    def _frame(self, switch: Switch, port: SwitchPort) -> bytes:
        chassis = f"dpid:{switch.settings.datapath_id:016x}".encode()
        signature = hmac.new(self._key, chassis + port.name.encode(), "sha256").hexdigest()[:32]
        fields = {
            _CHASSIS: _LOCALLY_ASSIGNED + chassis,
            _PORT: _LOCALLY_ASSIGNED + f"{port.number}/{signature}".encode(),
            _TTL: (120).to_bytes(2),
            0: b"",
        }
        body = b"".join((kind << 9 | len(x)).to_bytes(2) + x for kind, x in fields.items())
        return _NEAREST_BRIDGE + port.mac.to_bytes(6) + LLDP.to_bytes(2) + body
