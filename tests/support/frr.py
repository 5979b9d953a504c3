"""A network of real routers (Linux, FRR, net-snmp), and a management host that reaches them."""

import re
from contextlib import contextmanager
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from tests.support.frr_router import COMMUNITY, FrrRouter, Port
from tests.support.netns import Namespaces
from tests.support.waiting import wait_for

_ROUTE_STATUS = "1.3.6.1.2.1.4.24.7.1.17"  # inetCidrRouteStatus
_IPV4_ROUTE = re.compile(rf"{_ROUTE_STATUS}\.1\.4\.((?:\d+\.){{3}}\d+)\.(\d+)\.\S*? =")
_AGENTX_PROBES = {"ospf": "14.1.1", "rip": "23.1.1", "bgp": "15.1"}


class FrrNetwork:
    """Describe it with `router`, `link`, `lan` and `stub`; then `start` and `settle`.

    Links are numbered from 10.0.0.0/8. Management is 192.0.2.0/24, which no protocol carries.
    """

    def __init__(self, route_cache=1):
        self.route_cache = route_cache  # seconds; None leaves snmpd's own 60
        self.routers = {}
        self.segments = []
        self.spaces = Namespaces()
        self.management = self.spaces.add("management")
        self._management_lan = self.spaces.lan([(self.management, "mgmt0", "192.0.2.1/24")])

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.spaces.close()

    def __getitem__(self, name):
        return self.routers[name]

    def router(self, name, protocols=None, config="", snmpd=""):
        """Make a router, or add to one. Set `protocols` before its links."""
        if name not in self.routers:
            space = self.spaces.add(f"router-{name}")
            router = FrrRouter(name, len(self.routers) + 1, space, self.spaces.folder / name)
            self.spaces.attach(self._management_lan, space, "mgmt0", f"{router.host}/24")
            self.routers[name] = router
        router = self.routers[name]
        if protocols is not None:
            router.protocols = tuple(protocols)
        router.config += config.splitlines()
        router.snmpd_config += snmpd.splitlines()
        return router

    def link(self, a, b, cost=1, area=0, ipv6=False, ospf=True, unnumbered=False):
        """A point-to-point link. Returns {router name: Port}."""
        ports, cables = self._segment([a, b], 30, ipv6, unnumbered)
        self.spaces.link(*cables[0], *cables[1])
        if ospf:
            self._run_ospf(ports, cost, area, ["ip ospf network point-to-point"])
        return ports

    def lan(self, names, cost=1, area=0, ipv6=False, ospf=True, subnet=None):
        ports, cables = self._segment(names, 24, ipv6, subnet=subnet)
        self.spaces.lan(cables)
        if ospf:
            self._run_ospf(ports, cost, area, [])
        return ports

    def stub(self, name, cost=1, area=0, ipv6=False, ospf=True, subnet=None):
        """A subnet with no other router on it."""
        return self.lan([name], cost, area, ipv6, ospf, subnet)[name]

    def start(self):
        steps = (
            FrrRouter.start_snmpd,
            FrrRouter.start_zebra,
            FrrRouter.start_protocols,
            FrrRouter.load_config,
            self._await_snmp,
        )
        for step in steps:
            for router in self.routers.values():
                step(router)
        return self

    def settle(self, adjacencies=True, timeout=150):
        """Wait for OSPF to converge and, with a short cache, for SNMP to show the routes.

        Pass `adjacencies=False` where one is meant to stay down. RIP and BGP have no such sign:
        wait for the routes that you expect first.
        """
        seen = []

        def steady():
            seen.append(self._converged_state(adjacencies))
            return seen[-1] is not None and seen[-3:] == [seen[-1]] * 3

        wait_for(steady, "FRR to converge", timeout, interval=0.4)
        if self.route_cache is not None and self.route_cache <= 10:
            for router in self.routers.values():
                wait_for(lambda r=router: _snmp_is_current(r), "snmpd's cache", timeout, 0.3)
        return self

    def write_config(self, folder, **settings):
        """Write netmgr.yaml into `folder`, and return its path."""
        document = {
            "database": "sqlite:///netmgr.db",
            "defaults": {"snmp": {"version": "2c", "community": COMMUNITY}},
            "routers": [{"name": r.name, "host": r.host} for r in self.routers.values()],
        }
        path = folder / "netmgr.yaml"
        path.write_text(yaml.safe_dump(document | settings))
        return path

    @contextmanager
    def manager(self, **settings):
        """A Manager with an empty database, and this thread in the management namespace."""
        from netmgr.config.loading import load_config
        from netmgr.service.manager import Manager

        with TemporaryDirectory(prefix="manager") as folder, self.management.entered():
            manager = Manager(load_config(self.write_config(Path(folder), **settings)))
            try:
                yield manager
            finally:
                manager.close()

    def _segment(self, names, length, ipv6, unnumbered=False, subnet=None):
        number = len(self.segments) + 1
        subnet = IPv4Network(subnet or f"10.0.{number}.0/{length}")
        ports, cables = {}, []
        for place, router in enumerate(map(self.router, names), 1):
            port = Port(f"eth{len(router.ports)}", None, None)
            addresses = [f"{router.loopback}/32"]
            if not unnumbered:
                port.address, port.subnet = str(subnet[place]), str(subnet)
                addresses = [f"{port.address}/{subnet.prefixlen}"]
            if ipv6:
                port.address6 = f"2001:db8:{number}::{place}"
                addresses.append(f"{port.address6}/64")
            router.ports.append(port)
            ports[router.name] = port
            cables.append((router.space, port.name, addresses))
        self.segments.append(ports)
        return ports, cables

    def _run_ospf(self, ports, cost, area, lines):
        costs = [cost] * len(ports) if isinstance(cost, int) else cost
        for (name, port), own_cost in zip(ports.items(), costs, strict=True):
            router = self.routers[name]
            if "ospf" not in router.protocols:
                continue
            port.in_ospf = True
            router.areas.add(area)
            # On a LAN the dead interval is also the wait before an election.
            dead = 10 if lines else 4
            router.interface_config += [
                *(f"interface {port.name}", *lines, f"ip ospf cost {own_cost}"),
                *("ip ospf hello-interval 1", f"ip ospf dead-interval {dead}"),
                *("ip ospf retransmit-interval 3", f"ip ospf area {area}", "exit"),
            ]

    def _await_snmp(self, router):
        for protocol in set(router.protocols) & set(_AGENTX_PROBES):
            oid = f"1.3.6.1.2.1.{_AGENTX_PROBES[protocol]}"
            wait_for(
                lambda oid=oid: re.search(rf"{oid}\S* = (?!No )", router.snmp("snmpgetnext", oid)),
                f"{protocol}d on {router.name} to join snmpd",
                interval=0.2,
            )
        if self.route_cache is not None:
            router.set_cache_time(self.route_cache)

    def _converged_state(self, adjacencies):
        """Every router's routes and database, or None while something is under way."""
        speakers = [router for router in self.routers.values() if "ospfd" in router.processes]
        state, interfaces = [], {}
        for router in speakers:
            listed = router.json("show ip ospf neighbor json").get("neighbors", {})
            neighbors = [entry for entries in listed.values() for entry in entries]
            if any(map(_is_busy, neighbors)):
                return None
            computed, installed = router.json("show ip ospf route json"), router.kernel_routes()
            if any(
                "/" in prefix and prefix not in installed and _has_gateway(route)
                for prefix, route in computed.items()
            ):
                return None
            interfaces[router.name] = router.json("show ip ospf interface json")["interfaces"]
            state.append(
                (computed, installed, _without_ages(router.json("show ip ospf database json")))
            )
        if adjacencies and not all(_is_formed(ports, interfaces) for ports in self.segments):
            return None
        return state


def _has_gateway(route):
    return any(hop.get("ip", " ").strip() for hop in route.get("nexthops", []))


def _is_busy(neighbor):
    state = neighbor.get("nbrState", neighbor.get("state", ""))
    return not state.startswith(("Full", "2-Way/DROther")) or neighbor.get("retransmitCounter")


def _is_formed(ports, interfaces):
    ends = [
        interfaces[name].get(port.name, {})
        for name, port in ports.items()
        if port.in_ospf and name in interfaces
    ]
    ends = [end for end in ends if end.get("ifUp") and end.get("state", "Down") != "Down"]
    return len(ends) < 2 or all(
        end["nbrCount"] >= len(ends) - 1 and end["nbrAdjacentCount"] for end in ends
    )


def _without_ages(value):
    if isinstance(value, dict):
        return {key: _without_ages(inner) for key, inner in value.items() if key != "lsaAge"}
    return list(map(_without_ages, value)) if isinstance(value, list) else value


def _snmp_is_current(router):
    walked, kernel = router.snmp("snmpbulkwalk", _ROUTE_STATUS), router.kernel_routes()
    listed = {}
    for match in _IPV4_ROUTE.finditer(walked):
        gateway = ".".join(match[0].removesuffix(" =").split(".")[-4:])
        listed.setdefault(f"{IPv4Address(match[1])}/{match[2]}", set()).add(gateway)
    return listed.keys() == kernel.keys() and all(
        listed[prefix] & gateways for prefix, gateways in kernel.items() if gateways
    )
