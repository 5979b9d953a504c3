from ipaddress import ip_address

import pytest

from netmgr.analysis.forwarding.owners import Owners, address_of, resolve_destination
from netmgr.analysis.forwarding.trace import trace
from netmgr.errors import NotFoundError, UnknownError
from netmgr.model.snapshot import Problem
from tests.support.tables import snapshot_of, with_router, with_routes

DIAMOND = snapshot_of(
    a="10.0.0.1/24 has e0; 0.0.0.0/0 via 10.0.0.2 e0; 0.0.0.0/0 via 10.0.0.3 e0",
    b="10.0.0.2/24 has e0; 10.0.1.2/24 has e1; 0.0.0.0/0 via 10.0.1.4 e1; 1.1.1.1/32 local lo",
    c="10.0.0.3/24 has e0; 10.0.1.3/24 has e1; 0.0.0.0/0 via 10.0.1.4 e1; 1.1.1.1/32 local lo",
    d="10.0.1.4/24 has e0; 44.4.4.4/32 local lo; 8.0.0.0/8 via 10.0.1.9; 7.0.0.0/8 via 10.0.1.2",
)
BOTH = ("abd", "acd")


def traced(snapshot, address):
    result = trace(snapshot, "a", ip_address(address))
    return result.outcome, tuple("".join(path) for path in result.paths)


@pytest.mark.parametrize(
    ("address", "outcome", "paths"),
    [
        ("44.4.4.4", "delivered", BOTH),
        ("10.0.1.4", "delivered", BOTH),
        ("10.0.1.77", "delivered", ("ab", "ac")),
        ("10.0.0.1", "delivered", ("a",)),
        ("8.8.8.8", "leaves", BOTH),
        ("9.9.9.9", "dropped", BOTH),
        ("7.7.7.7", "loop", ("abdb", "acdbd")),
        ("2001:db8::1", "unknown", ("a",)),
    ],
)
def test_every_equal_cost_path_is_followed_to_its_end(address, outcome, paths):
    assert traced(DIAMOND, address) == (outcome, paths)


def test_the_worst_branch_decides_even_beyond_the_limit():
    snapshot = with_routes(DIAMOND, "c", "44.0.0.0/8 discard")
    result = trace(snapshot, "a", ip_address("44.4.4.4"), limit=1)
    assert (result.outcome, result.outcomes, result.truncated) == ("dropped", ("delivered",), True)
    assert [str(route) for route in result.hops["c"].routes] == ["44.0.0.0/8 discard"]


def test_a_trace_stops_at_a_stale_router():
    snapshot = with_router(DIAMOND, "b", problems=(Problem("no answer"),))
    assert traced(snapshot, "44.4.4.4") == ("unknown", ("ab", "acd"))


def test_owners():
    owners = Owners(DIAMOND)
    assert owners.of(ip_address("1.1.1.1")) == ("b", "c")
    assert owners.of(ip_address("10.0.1.9")) == ()
    routes = DIAMOND.routers["d"].routes
    assert [owners.next_router("d", route) for route in routes if route.next_hop] == ["b", None]


def test_a_name_stands_for_a_loopback_unless_that_is_shared():
    assert str(resolve_destination(DIAMOND, "d")) == "44.4.4.4"
    assert str(resolve_destination(DIAMOND, "b")) == "10.0.0.2"
    assert str(resolve_destination(DIAMOND, "2001:db8::1")) == "2001:db8::1"
    with pytest.raises(NotFoundError, match="neither a router's name nor an address"):
        resolve_destination(DIAMOND, "10.0.0.256")
    with pytest.raises(UnknownError, match="No IPv6 address of d"):
        address_of(DIAMOND, "d", 6)
