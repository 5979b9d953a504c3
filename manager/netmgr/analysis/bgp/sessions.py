"""BGP sessions that are configured and not established."""

from collections.abc import Iterator

from netmgr.analysis.ports import Ports
from netmgr.model.bgp import BgpPeer
from netmgr.model.findings import Evidence, Finding, Severity
from netmgr.model.snapshot import Part, RouterState

# By code and subcode; 0 stands for any other subcode (RFC 4271 4.5, RFC 4486).
_ERRORS = {
    (1, 0): "a malformed message header",
    (2, 0): "a refused OPEN message",
    (2, 2): "a wrong AS number",
    (2, 3): "a bad router id",
    (2, 6): "an unacceptable hold time",
    (3, 0): "a malformed UPDATE message",
    (4, 0): "an expired hold timer",
    (5, 0): "a message out of turn",
    (6, 0): "a closed session",
    (6, 1): "too many prefixes",
    (6, 2): "a shutdown by an operator",
    (6, 4): "a reset by an operator",
}


def down_sessions(ports: Ports) -> Iterator[Finding]:
    """One finding for a session, though both ends report it."""
    reported = set()
    for name, router in sorted(ports.snapshot.routers.items()):
        for peer in router.bgp.peers if router.bgp and not router.stale(Part.BGP) else ():
            if peer.state == "established" or (name, peer.address) in reported:
                continue
            owner = ports.owner(peer.address)
            other = owner.router if owner else None
            back = _entry_for(ports, other, name, peer) if other else None
            if other and back:
                reported.add((other.name, back.address))
            yield _finding(router, peer, other, back)


def _entry_for(ports: Ports, other: RouterState, name: str, peer: BgpPeer) -> BgpPeer | None:
    entries = [
        entry
        for entry in (other.bgp.peers if other.bgp and not other.stale(Part.BGP) else ())
        if any(port.router.name == name for port in ports.holders.get(entry.address, []))
    ]
    return min(entries, key=lambda entry: int(entry.address) ^ int(peer.address), default=None)


def _finding(
    router: RouterState, peer: BgpPeer, other: RouterState | None, back: BgpPeer | None
) -> Finding:
    ends = [(router, peer, other), *([(other, back, router)] if other and back else [])]
    shut = [near.name for near, entry, _ in ends if not entry.enabled]
    causes = [f"it is shut down on {name}" for name in shut]
    causes += filter(None, (_wrong_as(*end) for end in ends))
    if other and not back and other.bgp and other.trusted(Part.BGP):
        causes.append(f"{other.name} has no session with {router.name} configured")
    if router.trusted(Part.ROUTES) and not router.routes.longest_match(peer.address):
        causes.append(f"{router.name} has no route to {peer.address}")
    for _, entry, _ in ends:
        if error := _ERRORS.get(entry.last_error) or _ERRORS.get((entry.last_error[0], 0)):
            causes.append(f"its last error was {error}")
    cause = causes[0] if causes else ""
    far = other.name if other else f"{peer.address} (AS {peer.remote_as or 'unknown'})"
    return Finding(
        "bgp-session-down",
        Severity.INFO if shut else Severity.WARNING,
        tuple(sorted({router.name, (other or router).name})),
        f"The BGP session between {router.name} and {far} is down{f': {cause}' if cause else ''}.",
        evidence=tuple(
            Evidence(near.name, f"peer {x.address} is {x.state}") for near, x, _ in ends
        ),
        subject=str(peer.address),
        cause=cause,
    )


def _wrong_as(near: RouterState, entry: BgpPeer, far: RouterState | None) -> str:
    actual = far.bgp.local_as if far and far.bgp else None
    if not far or not actual or not entry.remote_as or 23456 in (actual, entry.remote_as):
        return ""
    if actual == entry.remote_as:
        return ""
    return f"{near.name} expects AS {entry.remote_as}, but {far.name} is in AS {actual}"
