"""Where a router's route table departs from the computed one."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from ipaddress import IPv4Address

import numpy as np

from netmgr.analysis.computed import INTER_AREA, NO_ROUTE, RIP, ComputedTable, HopSets
from netmgr.analysis.ports import Ports
from netmgr.analysis.prefix_keys import (
    Flags,
    Integers,
    Observed,
    addresses_of,
    key_of,
    key_of_network,
    places_in,
    within,
)
from netmgr.model.routes import RouteType
from netmgr.model.snapshot import Part, RouterState

# What route tables call a route whose source they do not know. Linux says "local" of all.
UNTOLD = ("", "other", "local", "connected")


class Departure(Enum):
    WRONG_HOP = auto()  # the protocol's own route
    UNFOUNDED = auto()  # the protocol's own route, to where it should have none
    UNTOLD_HOP = auto()  # a route of unknown source
    STATIC_HOP = auto()
    OVERRIDE = auto()  # most likely meant: it replaces an external route, or leaves the protocol
    WRONG_METRIC = auto()
    MISSING = auto()


@dataclass(frozen=True)
class Difference:
    router: RouterState
    departure: Departure
    keys: Integers
    computed: ComputedTable
    declared: bool = False  # the operator has said that it is meant


def differences(
    ports: Ports,
    router: RouterState,
    computed: ComputedTable,
    interfaces: Collection[str],
    knows_all_routes: bool,
) -> Iterator[Difference]:
    """`interfaces` are the protocol's. Its routes on others are a second process's or a tunnel's.

    Using only some of the equal-cost next hops is never a difference.
    """
    observed = Observed.of(router.routes)
    places = places_in(computed.keys, observed.keys)
    types = observed.column("type")
    remote, own = types == RouteType.REMOTE, observed.learned_by(computed.protocol)
    named = [name in interfaces or not name for name in router.routes.interfaces]
    inside = np.array(named, dtype=bool)[observed.column("interface")]

    def at_rows(flags: Flags, absent: bool = False) -> Flags:
        return np.append(flags, absent)[places]

    def at_places(rows: Flags) -> Flags:
        flags = np.zeros(len(computed.keys) + 1, dtype=bool)
        flags[places[rows]] = True
        return flags[:-1]

    expected = computed.remote & ~computed.doubtful
    attached = at_places((types == RouteType.CONNECTED) | (types == RouteType.LOCAL))
    judged = remote & at_rows(expected & ~attached)
    found: dict[Departure, Integers] = {}

    used = hop_sets_of(observed, computed)
    allowed = np.append(computed.allowed_hop_sets, 0)[places]
    if (stray := judged & (used & allowed == 0)).any():
        used[stray] = _by_neighbor(ports, observed, computed, stray, used)
        stray &= used & allowed == 0
    if stray.any():
        static, untold = observed.learned_by("static"), observed.learned_by(*UNTOLD)
        found[Departure.WRONG_HOP] = observed.keys[stray & own & inside]
        # Some tables also list the routes that lost, so the protocol's own row speaks for all.
        stray &= (static | untold) & ~at_rows(at_places(~static & ~untold))
        if router.bgp:
            by_bgp = [key_of_network(path.prefix) for path in router.bgp.paths if path.best]
            stray &= static | ~np.isin(observed.keys, by_bgp)
        interior = at_rows((computed.kinds <= INTER_AREA) | (computed.kinds == RIP))
        diverted = stray & interior & (used != 0)
        found[Departure.STATIC_HOP] = observed.keys[diverted & static]
        found[Departure.UNTOLD_HOP] = observed.keys[diverted & untold]
        found[Departure.OVERRIDE] = observed.keys[stray & ~diverted]

    measured = np.flatnonzero(judged & own & (used & allowed != 0))
    found[Departure.WRONG_METRIC] = _wrong_metrics(observed, computed, measured, places[measured])
    if knows_all_routes:
        unfounded = at_rows((computed.kinds == NO_ROUTE) & ~computed.doubtful, absent=True)
        found[Departure.UNFOUNDED] = observed.keys[remote & own & inside & unfounded]
    if router.trusted(Part.ROUTES):
        missing = computed.keys[expected & ~at_places(places >= 0)]
        found[Departure.MISSING] = _that_could_show(router, observed, missing)
    for departure, keys in found.items():
        if len(keys):
            yield from _split_by_overrides(
                ports, Difference(router, departure, np.unique(keys), computed)
            )


def _split_by_overrides(ports: Ports, whole: Difference) -> Iterator[Difference]:
    meant = np.zeros(len(whole.keys), dtype=bool)
    for name, prefix in ports.snapshot.overrides:
        if name == whole.router.name and prefix.version == 4:
            meant[within(whole.keys, key_of_network(prefix))] = True
    for declared in np.unique(meant).tolist():
        yield replace(whole, keys=whole.keys[meant == declared], declared=declared)


def hop_sets_of(observed: Observed, computed: ComputedTable) -> HopSets:
    """For each row, the computed hops that have its next-hop address."""
    by_address: dict[int, int] = {}
    for bit, hop in enumerate(computed.hops):
        if hop.address:
            by_address[int(hop.address)] = by_address.get(int(hop.address), 0) | 2 << bit
    addresses = sorted(by_address)
    sets = np.array([*map(by_address.get, addresses), 0], dtype=computed.hop_sets.dtype)
    return sets[places_in(np.array(addresses, dtype=np.int64), observed.column("via_low"))]


def _by_neighbor(
    ports: Ports, observed: Observed, computed: ComputedTable, rows: Flags, used: HopSets
) -> HopSets:
    """A next hop may be another address of the neighbour, or only an interface."""
    columns = [observed.column(name)[rows] for name in ("via_family", "via_low", "interface")]
    distinct, back = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    sets = []
    for family, address, number in distinct.tolist():
        interface = observed.table.interfaces[number]
        holders = ports.holders.get(IPv4Address(address), []) if family == 4 else []
        owners = {port.router.name for port in holders}
        sets.append(
            sum(
                2 << bit
                for bit, hop in enumerate(computed.hops)
                if (hop.router in owners and interface in (hop.interface, ""))
                or (interface and interface == hop.interface and not (hop.address and family == 4))
            )
        )
    return np.where(used[rows] != 0, used[rows], np.array(sets, dtype=used.dtype)[back.ravel()])


def _wrong_metrics(
    observed: Observed, computed: ComputedTable, rows: Integers, places: Integers
) -> Integers:
    shown, right = observed.column("metric")[rows], computed.metrics[places]
    wrong = (shown > 0) & (shown != right)
    if wrong.any():
        wrong &= shown != computed.other_metrics[places]
        # One figure on every route is a placeholder, such as the kernel's 20.
        if np.ptp(shown) == 0 and (np.ptp(right) > 0 or shown[0] == 20):
            wrong[:] = False
    return observed.keys[rows[np.flatnonzero(wrong)]]


def _that_could_show(router: RouterState, observed: Observed, missing: Integers) -> Integers:
    if not len(missing):
        return missing
    own = [
        key_of(int(address), length)
        for interface in router.interfaces
        for address in interface.addresses
        if interface.up and address.version == 4
        for length in (address.network.prefixlen, 32)
    ]
    missing = missing[~np.isin(missing, own)]
    if router.system.route_table == "ipRouteTable":  # it has one row for each network address
        missing = missing[~np.isin(addresses_of(missing), addresses_of(observed.keys))]
    return missing
