"""A router's routes, from the best of the tables that its agent offers."""

from dataclasses import dataclass, replace
from ipaddress import IPv4Network

import numpy as np
from numpy.typing import NDArray

from netmgr.collect.mibs.objects import MIB_2, OBJECTS, MibTable, Row, Table, scalars
from netmgr.collect.mibs.route_indexes import has_hidden_ipv6_rows
from netmgr.collect.mibs.route_meaning import PROTOCOL_LOCAL, interpret
from netmgr.collect.mibs.route_tables import (
    INET_CIDR,
    IP_CIDR,
    IP_ROUTE,
    IPV6_ROUTE,
    REMOTE,
    Listing,
    listing_of,
)
from netmgr.collect.mibs.visit import Visit
from netmgr.collect.snmp.errors import Fault, SnmpError
from netmgr.collect.snmp.oids import oid
from netmgr.collect.snmp.source import OVER_THE_LIMIT
from netmgr.model.device import System
from netmgr.model.routes import ROW, RouteTable, Rows
from netmgr.model.snapshot import Effect

OBJECTS["nsCacheTimeout"] = oid("1.3.6.1.4.1.8072.1.5.3.1.2")
HINTS = scalars(f"{MIB_2}.4.24", ipCidrRouteNumber=3) | {
    INET_CIDR.name: oid(f"1.3.6.1.4.1.8072.1.5.3.1.2.{MIB_2}.4.24.7"),
    IP_CIDR.name: oid(f"1.3.6.1.4.1.8072.1.5.3.1.2.{MIB_2}.4.24.4"),
}
_NET_SNMP = "1.3.6.1.4.1.8072.3.2."
_NET_SNMP_CACHE_SECONDS = 60


@dataclass(frozen=True, slots=True)
class Routes:
    table: RouteTable
    system: System  # with what is now known of the table
    newest_suffices: bool  # inetCidrRouteTable gave them all


async def read_routes(visit: Visit, system: System, compare: bool) -> Routes:
    """The older tables are read if the newest looks wanting, or if `compare` is set."""
    hints = await visit.get(HINTS)
    net_snmp = system.object_id.startswith(_NET_SNMP) or INET_CIDR.name in hints.cells
    offers = [await _offer(visit, INET_CIDR)]
    # net-snmp caches its tables apart, so an older one that differs is merely out of step.
    for table in (IP_CIDR, IP_ROUTE):
        best = _merged(offers)
        if any(offer.cut_short.endswith(OVER_THE_LIMIT) for offer in offers):
            break  # the limit is there to spare the router
        if not _is_wanting(best, visit, hints) and (net_snmp or not compare):
            break
        offers.append(await _offer(visit, table, unless_within=best))
    used = _merged(offers)
    if _has_ipv6(visit) and not (offers[0].listing.rows["family"] == 6).any():
        used += [offer for offer in [await _offer(visit, IPV6_ROUTE)] if offer.has_anything]
        if all(offer.listing.table != IPV6_ROUTE.name for offer in used):
            visit.report("it has IPv6 addresses, but its agent lists no IPv6 routes", Effect.NOTE)
    if not used:
        cure = "Let its SNMP view include IP-FORWARD-MIB (1.3.6.1.2.1.4.24)."
        raise SnmpError(Fault.DENIED, "its agent lists no routes", cure)

    for offer in used:
        _report(visit, offer)
    rows = _rows(used)
    if not len(rows):
        raise SnmpError(Fault.AGENT_ERROR, visit.problems[-1].message)
    if _lacks_own_subnets(rows, visit):
        visit.report("its route table looks incomplete: none of its own subnets is in it")
    learnt = rows["protocol"][rows["type"] == REMOTE]
    unix = net_snmp or system.description.startswith("Linux")
    kernel = bool((learnt <= PROTOCOL_LOCAL).all() and (unix or (learnt == PROTOCOL_LOCAL).any()))
    names = list(dict.fromkeys(offer.listing.table for offer in used))
    cache = hints.number(names[0])
    system = replace(
        system,
        route_table=", ".join(names),
        route_cache_seconds=_NET_SNMP_CACHE_SECONDS * kernel if cache is None else max(cache, 0),
        lists_all_next_hops=not kernel and IP_ROUTE.name not in names,
        hides_ipv6_discards=kernel and offers[0].numbered_with_gaps and _has_ipv6(visit),
    )
    if system.hides_ipv6_discards:
        visit.report("it seems to have IPv6 discard routes, which net-snmp hides", Effect.NOTE)
    return Routes(interpret(rows, visit, kernel), system, names == [INET_CIDR.name])


@dataclass(frozen=True, slots=True)
class _Offer:
    listing: Listing
    cut_short: str = ""
    numbered_with_gaps: bool = False

    @property
    def has_anything(self) -> bool:
        return bool(len(self.listing.rows) or self.listing.unreadable or self.cut_short)

    @property
    def is_sound(self) -> bool:
        return self.listing.is_typed and not self.cut_short and not self.listing.unreadable


async def _offer(
    visit: Visit, table: MibTable, unless_within: list[_Offer] | None = None
) -> _Offer:
    """One column tells whether a table has more rows than what is at hand."""
    if unless_within and all(offer.is_sound for offer in unless_within):
        try:
            sample = await visit.peek(table, next(iter(table.columns)))
        except SnmpError:
            if _is_wanting(unless_within, visit, Row({})):
                raise
            sample = Table(table.name, {})
        if len(sample.indexes()) <= len(_ipv4_prefixes(_rows(unless_within))):
            return _Offer(Listing(table.name, np.zeros(0, dtype=ROW)))
    found = await visit.peek(table)
    listing = listing_of(found)
    ipv6 = table is INET_CIDR and (listing.rows["family"] == 6).any()
    return _Offer(listing, found.cut_short, bool(ipv6) and has_hidden_ipv6_rows(found.indexes()))


def _merged(offers: list[_Offer]) -> list[_Offer]:
    """The soundest table's IPv4 rows, and from any fuller table the prefixes that those lack."""
    present = [offer for offer in offers if offer.has_anything]
    if len(present) < 2:
        return present
    counts = {id(offer): len(_ipv4_prefixes(offer.listing.rows)) for offer in present}
    most = max(counts.values())
    ranked = sorted(
        present,
        key=lambda o: (
            not counts[id(o)],
            not o.listing.is_typed,
            not o.is_sound and counts[id(o)] <= most,
        ),
    )
    used, known = ranked[:1], _ipv4_prefixes(ranked[0].listing.rows)
    for offer in ranked[1:]:
        rows = offer.listing.rows
        wanted = rows["family"] == 6
        if counts[id(offer)] > len(known):
            wanted |= ~np.isin(_keys(rows), known)
            known = np.union1d(known, _ipv4_prefixes(rows))
        # What a newer table failed to give may be IPv6, which no older table makes up for.
        if wanted.any() or (offer is offers[0] and offer.cut_short):
            used.append(replace(offer, listing=offer.listing.only(wanted)))
    return used


def _is_wanting(offers: list[_Offer], visit: Visit, hints: Row) -> bool:
    rows = _rows(offers)
    count = int((rows["family"] == 4).sum())
    claimed = hints.number("ipCidrRouteNumber") or 0  # may be false: a reason to look, no more
    sound = all(offer.is_sound for offer in offers)
    return not count or not sound or claimed > count * 1.01 or _lacks_own_subnets(rows, visit)


def _report(visit: Visit, offer: _Offer) -> None:
    listing = offer.listing
    visit.mind(Table(listing.table, {}, offer.cut_short))
    visit.unreadable(listing.table, listing.unreadable)
    if listing.invalid:
        visit.report(f"{listing.table} marks {listing.invalid:,} of its rows invalid", Effect.NOTE)
    rows = listing.rows
    untold = (rows["type"] == 0) & (rows["via_family"] == 0)
    if listing.is_typed:  # a lone gap is made good by the interface
        untold &= rows["interface"] == 0
    if untold.any():
        visit.report(f"{listing.table} does not tell the type of {untold.sum():,} of its routes")


def _rows(offers: list[_Offer]) -> Rows:
    if len(offers) == 1:
        return offers[0].listing.rows
    return np.concatenate([np.zeros(0, ROW), *(offer.listing.rows for offer in offers)], dtype=ROW)


def _keys(rows: Rows) -> NDArray[np.uint64]:
    return np.asarray(rows["low"].astype(np.uint64) << 8 | rows["length"])


def _ipv4_prefixes(rows: Rows) -> NDArray[np.uint64]:
    return np.unique(_keys(rows)[rows["family"] == 4])


def _has_ipv6(visit: Visit) -> bool:
    return any(
        address.version == 6 and not address.is_link_local
        for interface in visit.interfaces.values()
        for address in interface.addresses
    )


def _lacks_own_subnets(rows: Rows, visit: Visit) -> bool:
    """Some agents show only the default route, or only the routes of their loopback."""
    subnets = [
        int(network.network_address) << 8 | network.prefixlen
        for interface in visit.interfaces.values()
        if interface.up and not interface.loopback
        for address in interface.addresses
        if isinstance(network := address.network, IPv4Network) and network.prefixlen < 32
    ]
    only_default = len(rows) > 0 and not rows["length"].any()
    if only_default or not subnets:
        return only_default
    # A lone subnet is often the management port's, which has a routing table of its own.
    routed = (rows["via_family"] != 0) & (rows["length"] > 0) & (rows["low"] >> 24 != 127)
    if len(subnets) == 1 and routed.any():
        return False
    return not np.isin(np.array(subnets, dtype=np.uint64), _keys(rows)).any()
