from ipaddress import ip_address, ip_network

from hypothesis import given
from hypothesis import strategies as st

from netmgr.model.routes import Route, RouteTable

ADDRESSES = st.sampled_from(["0.0.0.0", "10.0.0.0", "10.128.0.1", "::", "::a00:0", "ffff::1"]).map(
    ip_address
)
ROUTES = st.frozensets(
    st.builds(
        Route,
        st.tuples(ADDRESSES, st.sampled_from([0, 8, 9, 32])).map(lambda p: ip_network(p, False)),
        next_hop=st.none() | ADDRESSES,
        interface=st.sampled_from(["", "b", "a"]),
        protocol=st.sampled_from(["", "rip"]),
    )
)


@given(ROUTES, ROUTES)
def test_tables_behave_as_sets_of_routes(ours, theirs):
    a, b = RouteTable.from_routes(ours), RouteTable.from_routes(theirs)
    assert set(a) == ours
    assert a.prefix_count == len({route.prefix for route in ours})
    assert a.without(b) == RouteTable.from_routes(ours - theirs)
    assert a.joined(b) == RouteTable.from_routes(ours | theirs)


@given(ROUTES, ADDRESSES)
def test_the_longest_match_wins(routes, address):
    matching = [route for route in routes if address in route.prefix]
    longest = max((route.prefix.prefixlen for route in matching), default=0)
    expected = {route for route in matching if route.prefix.prefixlen == longest}
    assert set(RouteTable.from_routes(routes).longest_match(address)) == expected
