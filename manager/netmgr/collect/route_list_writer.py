"""Writing route lists that import again unchanged, and that a spreadsheet will not run."""

import csv
import socket
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TextIO
from urllib.parse import quote

from netmgr.collect.route_list import NEEDS_GUARD, REQUIRED
from netmgr.model.routes import RouteTable, RouteType
from netmgr.model.snapshot import RouterFacts

_ROWS_AT_ONCE = 8192
_ADDRESSES_IN_A_CELL = 200


def write_route_list(routers: Sequence[RouterFacts], file: TextIO) -> None:
    with_vrf = any(router.vrf for router in routers)
    with_addresses = any(i.addresses for router in routers for i in router.interfaces)
    more = ["vrf"] * with_vrf + ["addresses"] * with_addresses
    # Quoting every cell would not stop a formula, but it does stop a semicolon from starting one.
    risky = any(set(name) & set(";\t|") for router in routers for name in _names(router))
    writer = csv.writer(
        file, lineterminator="\n", quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL
    )
    writer.writerow([*REQUIRED, "protocol", "metric", *more])
    for router in routers:
        name, vrf = _guarded(router.name), [_guarded(router.vrf)] * with_vrf
        addresses = _addresses_by_row(router)
        for number, cells in enumerate(_cells(router.routes)):
            own = [" ".join(addresses.get(number, ()))] if with_addresses else ()
            writer.writerow([name, *cells, *vrf, *own])


def _names(router: RouterFacts) -> tuple[str, ...]:
    return (router.name, router.vrf, *router.routes.interfaces, *router.routes.protocols)


def _guarded(text: str) -> str:
    return f"'{text}" if NEEDS_GUARD.match(text) else text


def _address(family: int, high: int, low: int) -> str:
    if family == 6:
        return socket.inet_ntop(socket.AF_INET6, (high << 64 | low).to_bytes(16))
    return socket.inet_ntoa(low.to_bytes(4)) if family else ""


def _cells(table: RouteTable) -> Iterator[tuple[str, str, str, str, str, int | str]]:
    interfaces, protocols = (list(map(_guarded, n)) for n in (table.interfaces, table.protocols))
    types = {kind.value: kind.label for kind in RouteType}
    for start in range(0, len(table), _ROWS_AT_ONCE):
        rows = table.rows[start : start + _ROWS_AT_ONCE].tolist()
        for family, high, low, length, kind, *via, interface, protocol, metric in rows:
            yield (
                f"{_address(family, high, low)}/{length}",
                types[kind],
                _address(*via),
                interfaces[interface],
                protocols[protocol],
                "" if metric < 0 else metric,
            )


def _addresses_by_row(router: RouterFacts) -> dict[int, list[str]]:
    """Few tables list the router's own addresses, and without them no next hop has an owner.

    Each goes beside the route to its subnet, or else on the first row with room.
    """
    table, by_row, spare = router.routes, defaultdict[int, list[str]](list), 0
    attached = (table.rows["type"] == RouteType.CONNECTED).nonzero()[0].tolist()
    rows = {table.between(row, row + 1)[0].prefix: row for row in attached[:10_000]}
    for interface in router.interfaces:
        for address in interface.addresses:
            if len(by_row[spare]) >= _ADDRESSES_IN_A_CELL and spare + 1 < len(table):
                spare += 1
            by_row[rows.get(address.network, spare)].append(
                f"{address}@{quote(interface.name, '/:')}"
            )
    return by_row
