"""A router's link-state database: OSPF-MIB (RFC 4750), with LSAs as in RFC 2328 section A.4."""

import struct
from functools import lru_cache

from netmgr.collect.mibs.objects import MIB_2, MibTable, Row, quad_of
from netmgr.collect.mibs.visit import Visit
from netmgr.collect.snmp.oids import unpacked
from netmgr.model.ospf import Lsa

# Each has the same four columns, in this order.
BY_AREA = MibTable(
    "ospfLsdbTable",
    f"{MIB_2}.14.4.1",
    ospfLsdbSequence=5,
    ospfLsdbAge=6,
    ospfLsdbChecksum=7,
    ospfLsdbAdvertisement=8,
)
EXTERNAL = MibTable(
    "ospfExtLsdbTable",
    f"{MIB_2}.14.12.1",
    ospfExtLsdbSequence=4,
    ospfExtLsdbAge=5,
    ospfExtLsdbChecksum=6,
    ospfExtLsdbAdvertisement=7,
)
SYSTEM_WIDE = MibTable(
    "ospfAsLsdbTable",
    f"{MIB_2}.14.19.1",
    ospfAsLsdbSequence=4,
    ospfAsLsdbAge=5,
    ospfAsLsdbChecksum=6,
    ospfAsLsdbAdvertisement=7,
)

_AFTER_AGE = struct.Struct("!BBIIiHH")  # options, type, id, router, sequence, checksum, length
_HEADER_BYTES = 20
_MAX_AGE = 3600
_WITHOUT_DO_NOT_AGE = 0x7FFF  # RFC 1793 section 2.2
_SYSTEM_WIDE_TYPES = (5, 11)
_Key = tuple[int | None, int, int, int]  # area, type, id, router


async def read_lsdb(visit: Visit) -> tuple[tuple[Lsa, ...], int | None]:
    """The database, and the age of its youngest LSA."""
    ages = await _read(visit, BY_AREA)
    if not ages:
        visit.report(f"link-state database unreadable: its agent offers no {BY_AREA.name}")
    ages |= await _read(visit, EXTERNAL) or await _read(visit, SYSTEM_WIDE)
    if any(lsa.body is None for lsa in ages):
        visit.report("link-state database unreadable: its agent cuts the LSAs short")
    ordered = sorted(ages, key=lambda lsa: (lsa.area is None, lsa[:6]))
    return _shared(tuple(ordered)), min(ages.values(), default=None)


@lru_cache(maxsize=32)
def _shared(database: tuple[Lsa, ...]) -> tuple[Lsa, ...]:
    """Each router's database is read from that router. Those that prove equal are kept once."""
    return database


async def _read(visit: Visit, table: MibTable) -> dict[Lsa, int]:
    """Each LSA with its age. A whole LSA is believed before the columns, which FRR garbles."""
    sequence, age, checksum, advertisement = table.columns
    whole: dict[Lsa, int] = {}
    done = set()
    cells = (await visit.table(table, advertisement)).columns[advertisement]
    for index, octets in cells.items():
        if isinstance(octets, bytes):
            seconds = int.from_bytes(octets[:2]) & _WITHOUT_DO_NOT_AGE
            if lsa := _whole_lsa(index, octets[2:], seconds >= _MAX_AGE):
                whole[lsa] = seconds
                done.add(index)
    if cells and len(done) == len(cells):
        return whole
    summary = await visit.table(table, sequence, age, checksum)
    unreadable = 0
    for index in (cells.keys() | summary.indexes()) - done:
        if (key := _key(index)) is None:
            unreadable += 1
            continue
        row = Row({name: column.get(index) for name, column in summary.columns.items()})
        seconds = (row.number(age) or 0) & _WITHOUT_DO_NOT_AGE
        number = ((row.number(sequence) or 0) + (1 << 31)) % (1 << 32) - (1 << 31)
        sums = (row.number(checksum) or 0) & 0xFFFF
        whole[Lsa(*key, number, sums, seconds >= _MAX_AGE, 0, None)] = seconds
    visit.unreadable(table.name, unreadable)
    return whole


@lru_cache(maxsize=65536)
def _whole_lsa(index: bytes, after_age: bytes, aged: bool) -> Lsa | None:
    key = _key(index)
    if key is None or len(after_age) < _AFTER_AGE.size:
        return None
    options, kind, name, router, sequence, checksum, length = _AFTER_AGE.unpack_from(after_age)
    if (kind, name, router) != key[1:] or not _HEADER_BYTES <= length <= len(after_age) + 2:
        return None
    return Lsa(*key, sequence, checksum, aged, options, after_age[_AFTER_AGE.size : length - 2])


def _key(index: bytes) -> _Key | None:
    arcs = unpacked(index)
    if len(arcs) not in (9, 13) or max(arcs) > 255:
        return None
    area = quad_of(arcs) if len(arcs) == 13 and arcs[-9] not in _SYSTEM_WIDE_TYPES else None
    return area, arcs[-9], int.from_bytes(arcs[-8:-4]), int.from_bytes(arcs[-4:])
