"""OSPF neighbours that should be adjacent and are not, with the reason where the MIBs tell it."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import combinations
from typing import NamedTuple

from netmgr.analysis.ospf.lsa import dotted
from netmgr.analysis.ospf.naming import router_name
from netmgr.analysis.phrases import listed
from netmgr.analysis.ports import Port, Ports
from netmgr.analysis.steadiness import held_back, last_change, still_to_wait
from netmgr.model.device import InterfaceAddress
from netmgr.model.findings import Evidence, Finding, Report, Severity
from netmgr.model.ospf import OspfInterface
from netmgr.model.snapshot import Part

_ELECTED = ("designatedRouter", "backupDesignatedRouter")
_POINT_TO_POINT = ("point-to-point", "point-to-multipoint")


class _End(NamedTuple):
    port: Port
    ospf: OspfInterface
    address: InterfaceAddress

    @property
    def name(self) -> str:
        return self.port.router.name


def check_adjacencies(ports: Ports, twins: Collection[str]) -> Report:
    """`twins` share a router id, which is reported by itself."""
    report, judged = Report(), set()
    for ends in _segments(ports):
        failing: dict[_End, list[_End]] = defaultdict(list)
        for one, other in combinations(ends, 2):
            judged |= {(one.name, other.name), (other.name, one.name)}
            apart = one.name != other.name and not (one.name in twins and other.name in twins)
            if one.port.is_passive_toward(other.port):
                continue
            if apart and (not _formed(one, other) or _unlike_networks(one, other)):
                failing[one].append(other)
                failing[other].append(one)
        # On a LAN, the router that fails with the most others is the one at fault.
        while failing:
            odd = max(failing, key=lambda end: len(failing[end]))
            report += _down(odd, failing.pop(odd))
            failing = {k: rest for k, v in failing.items() if (rest := [x for x in v if x != odd])}
    return report + _stuck_with_others(ports, judged)


def _segments(ports: Ports) -> Iterator[list[_End]]:
    """The working OSPF interfaces of each subnet. One with a wrong mask joins the wider subnet."""
    segments: dict[object, list[_End]] = {}
    subnets = [subnet for subnet in ports.subnets if subnet.version == 4]
    lengths = sorted({subnet.prefixlen for subnet in subnets})
    for subnet in sorted(subnets, key=lambda subnet: subnet.prefixlen):
        ends = [
            _End(port, port.ospf, address)
            for port, address in ports.subnets[subnet].items()
            if port.ospf and port.ospf.address in (address.ip, None)
            if port.up and port.fresh and port.router.trusted(Part.OSPF)
            if port.ospf.state not in ("down", "loopback")
        ]
        wider = (subnet.supernet(new_prefix=x) for x in lengths if x < subnet.prefixlen)
        home = next((each for each in wider if each in segments), None) if len(ends) == 1 else None
        if home:
            segments[home] += ends
        elif ends:
            segments[subnet] = ends
    return iter(segments.values())


def _states(one: _End, other: _End) -> list[str]:
    """What each holds of the other; "" for nothing."""
    entries = one.port.ospf_neighbor(other.port), other.port.ospf_neighbor(one.port)
    return [entry.state if entry else "" for entry in entries]


def _formed(one: _End, other: _End) -> bool:
    """On a LAN, only the elected routers go beyond two-way (RFC 2328 10.4)."""
    elected = one.ospf.state in _ELECTED or other.ospf.state in _ELECTED
    by_two_way = not elected and one.ospf.network not in _POINT_TO_POINT
    if one.ospf.priority == other.ospf.priority == 0 and one.address.network.prefixlen >= 30:
        by_two_way = False
    return all(x == "full" or (x == "twoWay" and by_two_way) for x in _states(one, other))


def _unlike_networks(one: _End, other: _End) -> bool:
    """Such neighbours reach Full, yet their LSAs do not link up."""
    states = {one.ospf.state, other.ospf.state}
    return "pointToPoint" in states and not states.isdisjoint(_ELECTED)


def _reasons(one: _End, other: _End) -> Iterator[str]:
    """What must match in a hello (RFC 2328 8.2, 10.5) or a database description (10.6)."""

    def settings(end: _End) -> dict[str, object]:
        areas = end.port.router.ospf.areas if end.port.router.ospf else ()
        on_lan = end.ospf.network not in _POINT_TO_POINT
        heard = any(_states(one, other))
        return {
            "area": dotted(end.ospf.area),
            "kind of area": next((x.kind for x in areas if x.id == one.ospf.area), None),
            "hello interval": end.ospf.hello_interval,
            "dead interval": end.ospf.dead_interval,
            "mask": f"/{end.address.network.prefixlen}" if on_lan else None,
            "authentication": end.ospf.authentication or None,
            "MTU": end.port.interface.mtu if heard and "full" not in _states(one, other) else None,
            "network type": end.ospf.network if _unlike_networks(one, other) else None,
        }

    for near, far in ((one, other), (other, one)):
        # The record outlives the fault, so it counts only while `far` is not heard.
        ospf, unheard = near.port.router.ospf, not near.port.ospf_neighbor(far.port)
        refused = ospf and unheard and ospf.refused_address == far.address.ip
        if ospf and refused and ospf.refusal == "authFailure":
            yield f"the authentication key differs ({near.name} refuses the packets of {far.name})"
            break
    ours, theirs = settings(one), settings(other)
    for name, value in ours.items():
        if value is not None and theirs[name] not in (value, None):
            yield f"the {name} differs ({value} on {one.name}, {theirs[name]} on {other.name})"
    if one.ospf.priority == other.ospf.priority == 0 and "twoWay" in _states(one, other):
        yield "both have priority 0, so neither can be the designated router"


def _down(odd: _End, others: list[_End]) -> Report:
    ends, other = [odd, *others], others[0]
    routers = [end.port.router for end in ends]
    cause, states = "; ".join(_reasons(odd, other)), _states(odd, other)
    where = f"{odd.port} and {listed([end.port for end in others])}"
    severity = Severity.WARNING
    if not cause:
        changed = last_change(routers, Part.LSDB)
        wait = max(still_to_wait(router, Part.OSPF, changed) for router in routers)
        if any(end.ospf.state == "waiting" for end in ends) and any(states):
            wait = max(wait, odd.ospf.dead_interval or 40)
        if wait and any(states):
            what = f"the OSPF adjacency between {where} is not yet full"
            return Report(unchecked=(held_back(odd.port.router, what, wait),))
        cause = _guess(odd, other, states)
    # OSPF-MIB does not say which interfaces are passive, as on a LAN of hosts with two gateways.
    lonely = not any(end.port.ospf_neighbors for end in ends)
    for_hosts = odd.ospf.network not in _POINT_TO_POINT and odd.address.network.prefixlen < 30
    if lonely and for_hosts and not any(_reasons(odd, other)):
        severity, cause = Severity.INFO, "that is normal if the interfaces are passive"
    evidence = tuple(
        Evidence(near.name, f"{near.port.interface.name}: {far.name} is {state or 'not heard'}")
        for near, far, state in ((odd, other, states[0]), (other, odd, states[1]))
    )
    finding = Finding(
        "adjacency-down",
        severity,
        tuple(sorted({end.name for end in ends})),
        f"OSPF has no working adjacency between {where}: {cause}.",
        evidence=evidence,
        subject=str(odd.address.network),
        cause=cause,
    )
    return Report((finding,))


def _guess(one: _End, other: _End, states: list[str]) -> str:
    if "init" in states:
        deaf, heard = (other, one) if states[0] == "init" else (one, other)
        return f"{heard.name} hears {deaf.name}, but {deaf.name} does not hear it"
    if any(states):
        return f"it is stuck in the state {next(x or 'down' for x in states if x != 'full')}"
    if one.ospf.authentication not in ("", "none"):
        return "neither hears the other although their settings match, so their keys may differ"
    return "neither hears the other; look for a passive interface, a filter, a key or a dead link"


def _stuck_with_others(ports: Ports, judged: set[tuple[str, str]]) -> Report:
    """Neighbours that are not managed, or that share no subnet."""
    report = Report()
    for name, router in ports.snapshot.routers.items():
        for entry in router.ospf.neighbors if router.ospf and router.trusted(Part.OSPF) else ():
            other = router_name(ports, entry.router_id or int(entry.address))
            if entry.state in ("full", "twoWay") or (name, other) in judged:
                continue
            judged.add((other, name))
            what = f"OSPF neighbour {other} ({entry.address}) is in the state {entry.state}"
            changed = last_change([router], Part.LSDB)
            if entry.state != "down" and (wait := still_to_wait(router, Part.OSPF, changed)):
                report += Report(unchecked=(held_back(router, f"its {what}", wait),))
                continue
            routers = tuple(sorted({name, other} & ports.of.keys()))
            message = f"On {name}, {what}."
            subject = str(entry.address)
            report += Report(
                (Finding("adjacency-down", Severity.WARNING, routers, message, subject=subject),)
            )
    return report
