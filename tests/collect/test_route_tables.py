"""Kinds of fault in route tables, and in link-state databases."""

import asyncio
import struct
from ipaddress import ip_address, ip_network

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netmgr.collect.memory import Plan
from netmgr.collect.mibs.objects import OBJECTS, Table
from netmgr.collect.mibs.route_tables import INET_CIDR, listing_of
from netmgr.collect.reader import Reader
from netmgr.collect.snmp.oids import oid, packed
from netmgr.collect.snmp.pdu import decode_value
from netmgr.collect.walks.recording import Recording
from netmgr.model.routes import address_from_columns, prefix_from_columns
from netmgr.model.snapshot import Part, RouterState
from tests.collect.agent import (
    INET,
    MIB_2,
    Agent,
    address,
    arcs,
    indexed,
    messages,
    router_mib,
    tlv,
)

SUBNET = "10.0.0.0/24 connected on eth0"
REMOTE = "10.9.0.0/16 via 10.0.0.2 on eth0 (ospf, metric 0)"
CELLS = {7: 1, 8: 4, 9: 13, 12: 0}
CIDR = f"{MIB_2}.4.24.4.1"


def read(mib):
    values = {oid(".".join(map(str, name))): decode_value(value) for name, value in mib.items()}
    return read_values(values)


def read_values(values):
    return asyncio.run(Reader(Recording(values), RouterState(name="r"), Plan(), 0).read())


def routes(mib):
    reading = read(mib)
    assert reading.trusted(Part.ROUTES), messages(reading)
    return [str(route) for route in reading.routes]


@pytest.fixture
def mib():
    return router_mib(0)


@pytest.mark.parametrize(
    "index",
    [
        "1.4.10.9.0.0.16.0.1.4.10.0.0.2",  # no policy
        "1.4.10.9.0.0.16.4.65536.318767136.1.0.1.4.10.0.0.2",
        "1.4.10.9.0.0.16.0.0.1.4.10.0.0.2",  # a policy with no length
        "1.4.10.9.0.0.16.9.0.1.4.10.0.0.2",  # or a false one
        "3.8.10.9.0.0.0.0.0.1.16.2.0.0.3.8.10.0.0.2.0.0.0.1",  # zones
        "1.4.10.9.3.4.16.2.0.0.1.4.10.0.0.2",  # host bits
    ],
)
def test_odd_indexes(mib, index):
    assert routes(mib.row(INET, index, CELLS)) == [SUBNET, REMOTE]


def test_addresses_with_no_length(mib):
    mib.drop(INET).row(INET, "1.10.9.0.0.16.2.0.0.1.10.0.0.2", CELLS)
    assert routes(mib.row(INET, "1.10.0.0.0.24.2.0.0.0", {7: 1, 8: 3, 9: 2})) == [SUBNET, REMOTE]


@pytest.mark.parametrize(
    "index",
    [
        "1.4.10.9",
        "1.4.10.9.0.0.0.2.0.0.0.0",
        "1.4.10.9.0.0.33.2.0.0.0.0",
        "1.4.10.300.0.0.16.2.0.0.0.0",
        "16.1.65.8.0.0.0",
        "1.4.10.9.0.0.16.2.0.0.1.4.10.0",
    ],
)
def test_an_unreadable_row_is_counted_and_the_rest_kept(mib, index):
    reading = read(mib.row(INET, index, CELLS))
    assert messages(reading) == "1 row of inetCidrRouteTable could not be read"
    assert [str(route) for route in reading.routes] == [SUBNET]
    assert not reading.trusted(Part.ROUTES)


@pytest.mark.parametrize(
    ("route", "meaning"),
    [
        ({"via": "10.0.0.2", "kind": 1}, "via 10.0.0.2 on eth0"),
        ({"via": "10.0.0.2", "kind": 3}, "via 10.0.0.2 on eth0"),
        ({"via": "10.0.0.2", "interface": 77}, "via 10.0.0.2 on if77"),
        ({"via": "fe80::2"}, "via fe80::2 on eth0"),
        ({"via": "10.0.0.2", "protocol": 9}, "via 10.0.0.2 on eth0 (isis"),
        ({"via": "10.0.0.1", "kind": 3}, "connected on eth0"),
        ({"via": "0.0.0.0", "kind": 4}, "remote on eth0"),
        ({"via": "127.0.0.1"}, "discard"),
        ({"kind": 2}, "discard"),
        ({"kind": 5}, "discard"),
        ({"interface": 2}, "discard"),
        ({"interface": 0}, "discard"),
    ],
)
def test_what_a_row_means(mib, route, meaning):
    mib.interface(2, "Null0").route("10.9.0.0/16", **route)
    assert routes(mib)[1].startswith(f"10.9.0.0/16 {meaning}")


def test_equal_cost_next_hops_are_all_kept(mib):
    mib.route("10.9.0.0/16", "10.0.0.2").route("10.9.0.0/16", "10.0.0.3")
    assert len(routes(mib)) == 3
    assert read(mib).system.lists_all_next_hops


@pytest.mark.parametrize("add", ["cidr_route", "old_route"])
@pytest.mark.parametrize("newer", ["absent", "emptier", "one column"])
def test_an_older_table_makes_up_for_a_newer(mib, add, newer):
    getattr(mib, add)("10.0.0.0/24")
    getattr(mib, add)("10.9.0.0/16", "10.0.0.2")
    mib.put(f"{MIB_2}.4.24.6.0", 33_554_432)
    if newer == "absent":
        mib.drop(INET)
    elif newer == "one column":
        mib.route("10.9.0.0/16", "10.0.0.2").drop(*(f"{INET}.{column}" for column in (8, 9, 12)))
    assert routes(mib) == [SUBNET, REMOTE]


def test_ipv6_comes_from_the_newer_table_and_ipv4_from_the_older(mib):
    mib.drop(INET).route("2001:db8::/32", "fe80::1").route("fe80::/64").route("ff00::/8")
    assert routes(mib.cidr_route("10.0.0.0/24")) == [
        SUBNET,
        "2001:db8::/32 via fe80::1 on eth0 (ospf, metric 0)",
    ]


def test_the_first_ipv6_mib(mib):
    def bare(text):
        return indexed(text).split(".", 2)[2]

    mib.row(f"{MIB_2}.55.1.8.1", f"1.{bare('2001:db8::1')}", {2: 64})
    cells = {4: 1, 5: tlv(4, ip_address("2001:db8::2").packed), 6: 4, 7: 6, 11: 3}
    mib.row(f"{MIB_2}.55.1.11.1", f"{bare('2001:db8:5::')}.48.1", cells)
    assert routes(mib)[1] == "2001:db8:5::/48 via 2001:db8::2 on eth0 (ospf, metric 3)"
    assert "lists no IPv6 routes" in messages(read(mib.drop(f"{MIB_2}.55.1.11")))


def test_masks_reversed_or_with_holes(mib):
    mib.drop(INET).cidr_route("10.0.0.0/24")
    mib.row(CIDR, "10.9.0.0.0.0.255.255.0.10.0.0.2", {5: 1, 6: 4, 7: 13, 11: 0})
    assert routes(mib) == [SUBNET, REMOTE]
    mib.row(CIDR, "10.8.0.0.255.0.255.0.0.10.0.0.2", {5: 1, 6: 4})
    assert "1 row of ipCidrRouteTable could not be read" in messages(read(mib))


def test_the_oldest_table_with_extra_arcs_wrong_types_and_gaps(mib):
    entry = f"{MIB_2}.4.21.1"
    mib.drop(INET).old_route("10.0.0.0/24").old_route(
        "10.9.0.0/16", "10.0.0.2", suffix=".1768319351"
    )
    mib.put(f"{entry}.11.10.0.0.0", "255.255.255.0").put(f"{entry}.2.10.0.0.0", "1")
    assert routes(mib) == [SUBNET, REMOTE]
    mib.old_route("10.7.0.0/16", "10.0.0.2").drop(f"{entry}.11.10.7.0.0")
    mib.old_route("10.8.0.0/16", "10.0.0.2", kind=2)
    assert (
        messages(read(mib))
        == "1 row of ipRouteTable could not be read | ipRouteTable marks 1 of its rows invalid"
    )


def test_rows_that_are_numbered_instead_of_indexed_by_address(mib):
    mib.drop(INET, f"{MIB_2}.4.20").row(
        f"{MIB_2}.4.20.1", 1, {1: address("10.0.0.1"), 2: 1, 3: address("255.255.255.0")}
    )
    cells = {1: address("10.0.0.0"), 2: 1, 7: address("10.0.0.1"), 8: 3, 9: 2}
    assert routes(mib.row(f"{MIB_2}.4.21.1", 1, cells | {11: address("255.255.255.0")})) == [SUBNET]
    assert str(read(mib).interfaces[0].addresses[0]) == "10.0.0.1/24"


def test_only_destination_zero_is_a_default_route(mib):
    mib.drop(INET).old_route("10.0.0.0/24").old_route("10.5.5.5/32").old_route("0.0.0.0/32", kind=4)
    mib.put(f"{MIB_2}.4.21.1.11.10.5.5.5", address("0.0.0.0"))
    assert [route.split()[0] for route in routes(mib)] == [
        "0.0.0.0/0",
        "10.0.0.0/24",
        "10.5.5.5/32",
    ]


def test_older_tables_are_compared_only_now_and_then(mib):
    with Agent(mib) as agent:
        first = agent.poll()
        agent.poll(after=first)
        assert agent.asked_for(CIDR) == 1
        agent.poll(after=first, full_read_interval=0)
        assert agent.asked_for(CIDR) == 2


addresses = st.ip_addresses(v=4) | st.ip_addresses(v=6)


@st.composite
def listed_routes(draw):
    network = draw(addresses)
    prefix = ip_network((network, draw(st.integers(0, network.max_prefixlen))), strict=False)
    policy = draw(st.lists(st.integers(0, 2**32 - 1) | st.integers(0, 20), max_size=9))
    via = draw(st.none() | addresses.filter(int))
    index = (
        *arcs(indexed(network if prefix.prefixlen else prefix[0])),
        prefix.prefixlen,
        len(policy),
        *policy,
        *arcs(indexed(via)),
    )
    return packed(index), (prefix, via)


@given(st.lists(listed_routes(), max_size=8).map(dict))
def test_well_formed_indexes_are_read_exactly(listed):
    table = Table(INET_CIDR.name, {name: dict.fromkeys(listed, 1) for name in INET_CIDR.columns})
    rows = listing_of(table).rows.tolist()
    assert [(prefix_from_columns(*r[:4]), address_from_columns(*r[5:8])) for r in rows] == list(
        listed.values()
    )


small = st.sampled_from([0, 1, 2, 3, 4, 5, 8, 10, 16, 20, 24, 32, 127, 128, 255, 256, 2**32 - 1])
any_value = (
    st.none() | small | st.integers(-(2**64), 2**64) | st.binary(max_size=24) | st.tuples(small)
)
any_index = st.lists(small, max_size=24).map(packed) | st.binary(max_size=12)
any_row = st.tuples(st.sampled_from(sorted(OBJECTS)), any_index | st.just(b"\0"), any_value)


@settings(max_examples=60)
@given(st.lists(any_row, max_size=25), any_index, any_value)
def test_any_rows_in_any_table_yield_a_reading(rows, index, value):
    values = {name + index: value for name in OBJECTS.values()}
    values |= {
        OBJECTS[name] + b"\0": 1 for name in ("ospfRouterId", "bgpLocalAs", "netmgrRipInfinity")
    }
    reading = read_values(values | {OBJECTS[name] + index: value for name, index, value in rows})
    assert "could not be understood" not in messages(reading)
    assert len(list(reading.routes)) == len(reading.routes)


def with_ospf(mib, sequence=1, age=7, keep=None):
    """One router LSA. Its columns are byte-swapped, as FRR's are."""
    lsa = struct.pack("!HBBIIiHH", age, 2, 1, 1, 1, sequence, 99, 24) + bytes(4)
    mib.row(f"{MIB_2}.14.1", 0, {1: address("0.0.0.1"), 2: 1, 6: 0, 7: 0})
    mib.row(f"{MIB_2}.14.2.1", "0.0.0.0", {3: 1, 7: 1, 8: 98 + sequence})
    cells = {5: sequence << 24, 6: age << 24, 7: 99 << 24, 8: tlv(4, lsa[:keep])}
    return mib.row(f"{MIB_2}.14.4.1", "0.0.0.0.1.0.0.0.1.0.0.0.1", cells)


def test_an_lsa_is_believed_before_its_columns(mib):
    reading = read(with_ospf(mib))
    assert reading.lsdb == ((0, 1, 1, 1, 1, 99, False, 2, bytes(4)),)
    assert reading.youngest_lsa_age == 7
    assert read(with_ospf(mib, age=3600)).lsdb[0].aged
    assert not read(with_ospf(mib, age=0x8000 + 5)).lsdb[0].aged


@pytest.mark.parametrize("keep", [0, 16, 22])
def test_an_lsa_cut_short(mib, keep):
    reading = read(with_ospf(mib, keep=keep))
    assert reading.lsdb[0].body is None
    assert "link-state database unreadable" in messages(reading)


def test_databases_are_shared_only_when_read_equal(mib):
    first, second = read(with_ospf(mib)), read(with_ospf(mib, age=9))
    assert first.lsdb is second.lsdb
    mib[max(name for name in mib if name[6:8] == (14, 4))] = mib[max(mib)][:-1] + b"\1"
    assert read(mib).lsdb[0].body == b"\0\0\0\1"


def test_the_database_is_skipped_while_its_sums_stand(mib):
    def reads(**options):
        before = agent.asked_for(f"{MIB_2}.14.4")
        reading = agent.poll(after=first, **options)
        return agent.asked_for(f"{MIB_2}.14.4") > before, reading.lsdb[0].sequence

    with Agent(with_ospf(mib)) as agent:
        first = agent.poll()
        assert reads() == (False, 1)
        assert reads(full=True) == reads(full_read_interval=0) == (True, 1)
        with_ospf(mib, sequence=2)
        assert reads() == (True, 2)


def test_a_mib_that_vanishes_is_unread_until_it_has_been_gone_for_long(mib):
    with Agent(with_ospf(mib)) as agent:
        first = agent.poll()
        mib.drop(f"{MIB_2}.14")
        soon, later = agent.poll(after=first), agent.poll(after=first, full_read_interval=0)
    assert (soon.stale(Part.OSPF), soon.stale(Part.LSDB)) == (True, True)
    assert (later.problems, later.ospf) == ((), None)


def test_a_table_with_no_readable_row_is_not_an_empty_table(mib):
    assert read(mib.drop(INET).row(INET, "1.4.10", CELLS)).stale(Part.ROUTES)


def test_a_default_route_that_is_called_direct_still_leads_to_its_gateway(mib):
    assert routes(mib.route("0.0.0.0/0", "10.0.0.2", kind=3))[0].startswith("0.0.0.0/0 via")
