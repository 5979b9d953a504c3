"""What every probing use case needs: where a probe starts, what it aims at, and how to judge it."""

import socket
import threading
from functools import cached_property
from ipaddress import ip_address
from typing import Self

from netmgr.analysis.forwarding.owners import Owners, address_of
from netmgr.analysis.forwarding.trace import trace
from netmgr.analysis.measured_paths import Comparison, PathJudge
from netmgr.config.routers import RouterConfig
from netmgr.errors import InputError, NotFoundError, UnknownError, did_you_mean
from netmgr.model.routes import Address
from netmgr.model.snapshot import DEFAULT_VRF, Snapshot
from netmgr.probe.channels import Channel, LabChannel, check_may_leave, open_host_channel
from netmgr.probe.exchange import Exchange
from netmgr.probe.path import Hop, MeasuredPath
from netmgr.service.manager import Json, Manager

_OUTCOMES = {
    "reached": "delivered",
    "unreachable": "dropped",
    "silence": "dropped",
    "loop": "loop",
    "too-far": "unknown",
}


class Tables:
    """The stored network at one moment, as far as probes need it."""

    def __init__(self, manager: Manager) -> None:
        self.snapshot: Snapshot = manager.snapshots()[DEFAULT_VRF]
        self.owners = Owners(self.snapshot)
        self.polled = any(router.polled_at for router in self.snapshot.routers.values())

    def router_at(self, address: Address | None) -> str | None:
        holders = self.owners.of(address) if address else ()
        return holders[0] if len(holders) == 1 else None

    def paths(self, source: str | None, destination: Address) -> list[list[str]]:
        if not self.polled or source is None or source not in self.snapshot.routers:
            return []
        return [list(path) for path in trace(self.snapshot, source, destination).paths]

    def compare(self, source: str | None, destination: Address, path: MeasuredPath) -> Comparison:
        if not self.polled:
            return Comparison(None, "nothing has been polled yet")
        judge = PathJudge(self.snapshot, destination, self.owners)
        comparison = judge.compare(source, [hop.address for hop in path.hops], path.ending)
        if comparison.matches is False and any(x.flows for x in self.snapshot.routers.values()):
            from netmgr.analysis.flows.exceptions import may_divert_probes

            if switch := may_divert_probes(self.snapshot, destination):
                return Comparison(None, f"{switch} has flows that single out such probes")
        return comparison

    def describe(self, source: str | None, destination: Address, path: MeasuredPath) -> Json:
        comparison = self.compare(source, destination, path)
        outcome = _OUTCOMES[path.ending]
        if path.ending == "silence" and comparison.leaves:
            outcome = "leaves"
        elif path.ending == "silence" and comparison.matches is None:
            outcome = "unknown"  # it may be the answers that are lost
        parting = {"ttl": comparison.ttl, "router": comparison.router}
        return {
            "outcome": outcome,
            "ending": path.ending,
            "hops": [self._hop(hop) for hop in path.hops],
            "loop": [self._label(hop.address) for hop in path.cycle],
            "matches_tables": comparison.matches,
            "parts_at": parting if comparison.matches is False else None,
            "reason": comparison.reason,
            "flow": path.flow,
        }

    def _label(self, address: Address | None) -> str:
        return self.router_at(address) or str(address or "*")

    def _hop(self, hop: Hop) -> Json:
        return {
            "ttl": hop.ttl,
            "address": str(hop.address) if hop.address else None,
            "router": self.router_at(hop.address),
            "rtt_ms": None if hop.rtt_ms is None else round(hop.rtt_ms, 3),
            "unreachable": hop.reason or None,
        }


class ProbeSession:
    """A context manager, for one thread. A source of None is this host."""

    def __init__(
        self,
        manager: Manager,
        packets_per_second: float | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        self.exchange = Exchange(packets_per_second, stop)
        self._manager = manager
        self._config = manager.config
        self.lab_routers = [router.name for router in self._config.routers if router.probe]
        self._lab_channels: dict[str, LabChannel] = {}
        self._host_channels: dict[tuple[int, bool], Channel] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.exchange.__exit__()

    @cached_property
    def tables(self) -> Tables:
        return Tables(self._manager)

    def read_tables_again(self) -> None:
        self.tables = Tables(self._manager)

    def source(self, named: str | None) -> str | None:
        """In a lab every probe starts at a router, so none can stray onto a real network."""
        if named is None:
            return next(iter(self.lab_routers), None)
        if self._config.router(named).probe is None:
            raise InputError(
                f"Probes cannot start at {named}: only a lab's routers take them",
                "Leave out --from, and they leave from this host.",
            )
        return named

    def channel(self, source: str | None, destination: Address, *, echo_only: bool) -> Channel:
        if source is not None:
            return self._lab_channel(source)
        check_may_leave(destination)
        key = (destination.version, echo_only)
        if key not in self._host_channels:
            opened = open_host_channel(destination.version, echo_only=echo_only)
            self._host_channels[key] = self.exchange.add(opened)
        return self._host_channels[key]

    def destination(self, text: str, version: int | None = None) -> Address:
        stored = self.tables.snapshot.routers
        if text in stored:
            try:
                return address_of(self.tables.snapshot, text, version)
            except UnknownError:
                if stored[text].read_at:
                    raise
            router = self._config.router(text)
            return self._lab_channel(text).address if router.probe else host_of(router, version)
        try:
            address = ip_address(text.strip())
        except ValueError:
            problem = f"'{text}' is neither a router's name nor an address"
            raise NotFoundError(problem, did_you_mean(text, list(stored))) from None
        if address.is_multicast or address.is_unspecified or "%" in text:
            raise InputError(f"{address} cannot be probed", "Give one host's routable address.")
        return address

    def _lab_channel(self, name: str) -> LabChannel:
        if name not in self._lab_channels:
            endpoint = self._config.router(name).probe
            assert endpoint is not None
            self._lab_channels[name] = self.exchange.add(LabChannel(name, endpoint.port))
        return self._lab_channels[name]


def host_of(router: RouterConfig, version: int | None = None) -> Address:
    """The address that a router is polled at."""
    family = {4: socket.AF_INET, 6: socket.AF_INET6, None: socket.AF_UNSPEC}[version]
    try:
        found = socket.getaddrinfo(router.host, None, family, socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        cure = "Poll it first, or give an address."
        raise UnknownError(f"No address of {router.name} is known", cure) from None
    return ip_address(str(found[0][4][0]).partition("%")[0])
