import bz2
import csv
import gzip
import io
from contextlib import suppress
from ipaddress import ip_interface, ip_network
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netmgr.collect import importer
from netmgr.collect.importer import read_file
from netmgr.collect.route_list import joined, read_route_list
from netmgr.collect.route_list_writer import write_route_list
from netmgr.errors import FileError
from netmgr.files.text import decode
from netmgr.model.device import Interface
from netmgr.model.routes import Route, RouteTable, RouteType
from netmgr.model.snapshot import Reading

HEADER = "router,prefix,type,next_hop,interface,protocol,metric\n"
CLEAN = f"""{HEADER}Zürich,0.0.0.0/0,remote,10.0.0.2,eth0,ospf,20
Zürich,10.0.0.0/24,connected,,eth0,,
Zürich,10.0.0.1/32,local,,,,
b,10.0.0.0/8,discard,,,static,
b,2001:db8::/32,remote,fe80::1,eth1,,
"""


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "routes.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, at=0, **options)

    return read


def test_a_clean_list(read):
    assert [(r.name, str(route)) for r in read(CLEAN) for route in r.routes] == [
        ("Zürich", "0.0.0.0/0 via 10.0.0.2 on eth0 (ospf, metric 20)"),
        ("Zürich", "10.0.0.0/24 connected on eth0"),
        ("Zürich", "10.0.0.1/32 local"),
        ("b", "10.0.0.0/8 discard (static)"),
        ("b", "2001:db8::/32 via fe80::1 on eth1"),
    ]


RESAVED = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "title": f"Routes, as of May\n\n{CLEAN}",
    "empty rows": CLEAN.replace("\n", "\n,,,,,,\n\n"),
    "spaces": CLEAN.replace(",", " , "),
    "header": CLEAN.replace(HEADER, HEADER.upper().replace("_", " ")),
    "order": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
    "dotted masks": CLEAN.replace("/24", "/255.255.255.0").replace("0/8", "0 255.0.0.0"),
    "mask column": CLEAN.replace("prefix", "prefix,mask").replace("/", ","),
    "words": CLEAN.replace("0.0.0.0/0", "default")
    .replace("remote", "Remote")
    .replace("ospf", "OSPF"),
    "bare host": CLEAN.replace("10.0.0.1/32", "10.0.0.1"),
    "no next hop": CLEAN.replace("connected,", "connected,0.0.0.0"),
    "zone": CLEAN.replace("fe80::1,eth1", "FE80::1%eth1,"),
    "decimal": CLEAN.replace(",20\n", ",20.0\n"),
    "exponent": CLEAN.replace(",20\n", ",2.00E+01\n"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("how", RESAVED)
def test_as_people_save_it(read, how):
    assert read(RESAVED[how]) == read(CLEAN)


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("a,10.0.0.1/24,connected,,e", "10.0.0.0/24 for the network"),
        ("a,10.0.0.0,connected,,e", "has no length"),
        ("a,10.0.0.0/33,connected,,e", "no prefix length"),
        ("a,10.0.0.0/0.0.0.255,connected,,e", "no prefix length or mask"),
        ("a,010.0.0.0/8,connected,,e", "leading zeros"),
        ("a,10.0.0.0/8,remot,10.0.0.1,e", "Did you mean 'remote'"),
        ("a,10.0.0.0/8,remote,,", "no next hop"),
        ("a,10.0.0.0/8,remote,core1,e", "'core1' is no address"),
        ("a,10.0.0.0/8,remote,10.0.0.1,e,ospf,1.000", "metric cannot be"),
        ("a,10.0.0.0/8,remote,10.0.0.1,e,ospf,-4", "metric cannot be"),
        ("a,10.0.0.0/8,remote,10.0.0.1,e,ospf,1.2E+06", "metric cannot be"),
        (",10.0.0.0/8,discard,,", "router is missing"),
        ("a\x1b,10.0.0.0/8,discard,,", "control character"),
    ],
)
def test_a_bad_row_is_named_with_its_cure(read, row, told):
    with pytest.raises(FileError, match=r"routes\.csv, line 7: ") as caught:
        read(CLEAN + row)
    assert told in str(caught.value)


def test_a_list_without_routes_is_refused(read):
    with pytest.raises(FileError, match="no routes"):
        read(HEADER)


def test_the_limit_holds_after_unpacking(read, monkeypatch):
    monkeypatch.setattr(importer, "MAX_FILE_BYTES", 1 << 20)
    with pytest.raises(FileError, match="limit of 1 MiB"):
        read(gzip.compress(CLEAN.encode() * 20_000))


def test_a_router_may_be_picked_or_named(read):
    assert read(CLEAN, router="b") == read(CLEAN)[1:]
    (named,) = read("prefix,type,next_hop,interface\n10.0.0.0/8,discard,,", router="c")
    assert (named.name, len(named.routes)) == ("c", 1)


def test_vrfs_are_kept_apart(read):
    rows = "".join(f"a,10.0.0.0/8,discard,,,{vrf}\n" for vrf in ("", "Default", "blue"))
    readings = read(f"router,prefix,type,next_hop,interface,VRF\n{rows}")
    assert [(reading.vrf, len(reading.routes)) for reading in readings] == [("", 1), ("blue", 1)]


def test_two_lists_of_one_router_join(read):
    header = "router,prefix,type,next_hop,interface,addresses\n"
    rows = [f"a,10.0.{n}.0/24,connected,,e,10.0.{n}.1/24@e\n" for n in (1, 2)]
    assert [joined(*(read(header + row)[0] for row in rows))] == read(header + "".join(rows))


texts = st.text("ab=+-@'\"#,;| %é\t", min_size=1, max_size=5).map(str.strip).filter(bool)
addresses = st.ip_addresses(v=4) | st.ip_addresses(v=6)


@st.composite
def some_routes(draw):
    network = draw(addresses)
    prefix = ip_network((network, draw(st.integers(0, network.max_prefixlen))), strict=False)
    kind = draw(st.sampled_from(RouteType))
    via = draw(addresses.filter(int)) if kind is RouteType.REMOTE else None
    rest = (st.just("") | texts, st.just("") | texts, st.none() | st.integers(0, 2**32 - 1))
    return Route(prefix, kind, via, *map(draw, rest))


@st.composite
def some_routers(draw):
    own = st.tuples(texts, addresses).map(
        lambda p: (Interface(p[0], addresses=(ip_interface(p[1]),)),)
    )
    return Reading(
        name=draw(texts),
        vrf=draw(st.just("") | texts),
        source="route-list",
        at=0,
        routes=RouteTable.from_routes(draw(st.lists(some_routes(), min_size=1, max_size=4))),
        interfaces=draw(st.just(()) | own),
    )


@settings(max_examples=60)
@given(st.lists(some_routers(), min_size=1, max_size=3, unique_by=lambda r: (r.name, r.vrf)))
def test_an_export_imports_unchanged_and_holds_no_formula(routers):
    routers.sort(key=lambda router: (router.name, router.vrf))
    write_route_list(routers, file := io.StringIO())
    assert read_route_list(file.getvalue(), Path("x"), 0) == routers
    cells = [cell for row in csv.reader(io.StringIO(file.getvalue())) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@", "\t"))]


@settings(max_examples=300)
@given(
    st.integers(0, len(CLEAN)), st.integers(0, 6), st.text(',"/%:.\n 09٣²\0é') | st.text(max_size=3)
)
def test_damage_gives_our_error_or_routes(place, cut, patch):
    with suppress(FileError):
        damaged = (CLEAN[:place] + patch + CLEAN[place + cut :]).encode()
        readings = read_route_list(decode(damaged, Path("x")), Path("x"), 0)
        assert all(list(reading.routes) for reading in readings)
