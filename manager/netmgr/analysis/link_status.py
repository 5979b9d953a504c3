"""Links that routing would use, and that are down."""

from collections.abc import Iterable, Iterator

from netmgr.analysis.ports import Port, Ports
from netmgr.model.findings import Evidence, Finding, Severity
from netmgr.model.links import Link


def down_links(ports: Ports, links: Iterable[Link]) -> Iterator[Finding]:
    """A failure is a warning. What an operator has shut down, or never used, is a note."""
    facing: dict[tuple[str, str], tuple[str, str]] = {}
    for link in links:
        if not link.shared and link.interface and link.neighbor_interface:
            facing[link.router, link.interface] = link.neighbor, link.neighbor_interface
    shared = {
        port.key for members in ports.subnets.values() if len(members) > 2 for port in members
    }
    reported: set[tuple[str, str]] = set()
    for name in sorted(ports.of):
        for port in ports.of[name].values():
            routed = port.ospf or port.rip or port.key in facing
            if port.up or not port.fresh or not routed or port.key in reported:
                continue
            ends = [port, ports.named(*facing[port.key])] if port.key in facing else [port]
            reported.update(end.key for end in ends)
            in_use = len(ends) > 1 or port.key in shared
            yield _finding(sorted(ends, key=lambda end: end.key), in_use)


def _finding(ends: list[Port], in_use: bool) -> Finding:
    shut = [end for end in ends if end.fresh and not end.interface.enabled]
    what = f"The link between {ends[0]} and {ends[1]}" if len(ends) > 1 else f"Interface {ends[0]}"
    return Finding(
        "link-down",
        Severity.WARNING if in_use and not shut else Severity.INFO,
        tuple(end.router.name for end in ends),
        f"{what} is shut down on {shut[0].router.name}." if shut else f"{what} is down.",
        evidence=tuple(
            Evidence(end.router.name, f"{end.interface.name} {_state(end)}") for end in ends
        ),
        subject=" ".join(end.interface.name for end in ends),
    )


def _state(port: Port) -> str:
    if not port.fresh:
        return "could not be read"
    return "is up" if port.up else "has no carrier" if port.interface.enabled else "is shut down"
