"""Testing access to routers, and saying what can be checked on each."""

from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor

from netmgr.collect.mibs.objects import NETMGR_MIB
from netmgr.config.loading import require_routers
from netmgr.config.routers import RouterConfig
from netmgr.model.routes import RouteType
from netmgr.model.snapshot import Effect, Part, Reading, Status
from netmgr.service.manager import Json, Manager

_NETCONF_SESSIONS = 16
_RECOMPUTED = {"", "static", "connected", "icmp", "dhcp", "ospf", "rip", "bgp"}
_CURES = {
    "cuts the LSAs short": "That is a limit of its software. Loops and black holes are still found.",
    "offers no ospfLsdbTable": "Let its SNMP view include 1.3.6.1.2.1.14.",
    "looks incomplete": "Its routes may be in a VRF: set snmp.context or snmp.vrfs.",
    "lists no addresses": "Let its SNMP view include IP-MIB (1.3.6.1.2.1.4).",
    "round in circles": "Try snmp.max_repetitions: 0, or newer software on the router.",
    "answers with": "Try a lower snmp.max_repetitions, or newer software on the router.",
    "could not be": "Report it, with the file from `netmgr export --walks DIR`.",
}


def doctor(
    manager: Manager, names: Collection[str] = (), on_router: Callable[[], None] | None = None
) -> Json:
    """Reads each router in full, and logs in where NETCONF is set. Stores and changes nothing."""
    config = manager.config
    require_routers(config)
    routers = [config.router(name) for name in dict.fromkeys(names)] or config.routers

    def advance(reading: Reading) -> None:
        if on_router and not reading.vrf:
            on_router()

    with ThreadPoolExecutor(_NETCONF_SESSIONS) as pool:
        logins = {router.name: pool.submit(_netconf, manager, router) for router in routers}
        readings = manager.poller.poll(routers, {}, full=True, on_reading=advance)
    by_name = {router.name: router for router in routers}
    return {"routers": [_entry(by_name[r.name], r, logins[r.name].result()) for r in readings]}


def _netconf(manager: Manager, router: RouterConfig) -> Json | None:
    if router.netconf is None:
        return None
    from netmgr.configure.access import try_access  # slow to import, and often not needed

    access = try_access(router, manager.config.netconf_known_hosts)
    return {
        "status": "failed" if access.problem else "ok",
        "dialect": access.dialect,
        "problems": [f"{access.problem.rstrip('.')}. {access.cure}".strip()]
        if access.problem
        else [],
        "notes": [access.weakness] if access.weakness else [],
    }


def _entry(router: RouterConfig, reading: Reading, netconf: Json | None) -> Json:
    netconf = None if reading.vrf else netconf
    problems = [p.message for p in reading.problems if p.effect is not Effect.NOTE]
    checks = _checks(reading)
    if not reading.vrf:
        checks["push-config"] = _why_not(
            (netconf is None, "no netconf: settings"),
            (bool(netconf and netconf["problems"]), "NETCONF fails"),
        )
    return {
        "name": router.name,
        "vrf": reading.vrf,
        "host": router.host,
        "description": reading.system.description,
        "snmp": {
            "status": reading.status.value,
            "version": router.snmp.version,
            "seconds": round(reading.seconds, 3),
            "routes": reading.routes.prefix_count,
            "problems": list(map(_with_cure, problems)),
            "notes": _notes(reading),
        },
        "netconf": netconf,
        "mibs": _mibs(reading),
        "checks": [
            {"name": name, "possible": not why, "reason": why} for name, why in checks.items()
        ],
    }


def _with_cure(problem: str) -> str:
    cure = next((cure for sign, cure in _CURES.items() if sign in problem), "")
    return f"{problem}. {cure}" if cure and not problem.endswith(".") else problem


def _mibs(reading: Reading) -> list[str]:
    """Those that had something to say. One for a protocol that does not run is not listed."""
    offered = {
        "SNMPv2-MIB": reading.system.description or reading.system.name,
        "IF-MIB": reading.interfaces,
        "IP-MIB": any(interface.addresses for interface in reading.interfaces),
        "IP-FORWARD-MIB": "CidrRouteTable" in reading.system.route_table,
        "RFC1213-MIB": "ipRouteTable" in reading.system.route_table,
        "IPV6-MIB": "ipv6RouteTable" in reading.system.route_table,
        "OSPF-MIB": reading.ospf,
        "RIPv2-MIB": reading.rip,
        "BGP4-MIB": reading.bgp,
        "LLDP-MIB": reading.lldp or reading.system.chassis_id,
        "NETMGR-MIB": reading.system.object_id.startswith(f"{NETMGR_MIB}."),
    }
    return [name for name, sign in offered.items() if sign]


def _why_not(*obstacles: tuple[bool, str]) -> str:
    return next((reason for holds, reason in obstacles if holds), "")


def _checks(reading: Reading) -> dict[str, str]:
    """For each check, why it is not possible; empty where it is."""
    silent = (reading.status is Status.UNREACHABLE, "SNMP fails")
    routes = (not reading.trusted(Part.ROUTES), "its routes cannot be read whole")
    addresses = (not reading.trusted(Part.INTERFACES), "its interfaces cannot be read whole")

    def protocol(part: Part, mib: str) -> tuple[tuple[bool, str], ...]:
        name, absent = part.upper(), getattr(reading, part) is None
        return (
            silent,
            (not reading.trusted(part), f"{mib} cannot be read whole"),
            (
                absent and part in reading.routes.protocols,
                f"it has {name} routes, but its SNMP view lacks {mib}",
            ),
            (absent, f"{name} does not run, or {mib} is not offered"),
        )

    ospf, rip, bgp = map(
        protocol, (Part.OSPF, Part.RIP, Part.BGP), ("OSPF-MIB", "RIPv2-MIB", "BGP4-MIB")
    )
    database = (not reading.trusted(Part.LSDB), "its link-state database is unreadable")
    no_paths = (not (reading.bgp and reading.bgp.paths), "no BGP paths were read")
    return {
        "loops": _why_not(silent, routes, addresses),
        "black-holes": _why_not(silent, routes, addresses),
        "ospf-adjacencies": _why_not(*ospf),
        "ospf-paths": _why_not(*ospf, database, routes),
        "rip-paths": _why_not(*rip, routes),
        "bgp-sessions": _why_not(*bgp),
        "bgp-paths": _why_not(*bgp, no_paths),
        "traffic": _why_not(silent, (not reading.counters, "it lists no interface counters")),
    }


def _notes(reading: Reading) -> list[str]:
    system = reading.system
    notes = [problem.message for problem in reading.problems if problem.effect is Effect.NOTE]
    if system.route_cache_seconds > 5:
        notes.append(
            f"its route table may be {system.route_cache_seconds:g} s old, which delays alerts"
        )
    if not system.lists_all_next_hops and (reading.routes.rows["type"] == RouteType.REMOTE).any():
        notes.append("its route table may show only one of several equal-cost next hops")
    if others := sorted(set(reading.routes.protocols) - _RECOMPUTED):
        notes.append(f"routes from {', '.join(others)} are checked for loops, but not recomputed")
    if "batch" in reading.memo:
        notes.append(f"it manages only {reading.memo['batch'][0]} values in a reply")
    return notes
