from hypothesis import given
from hypothesis import strategies as st

from netmgr_agents.router.addresses import Prefix, ip
from netmgr_agents.router.table import NextHop, Route, RouteTable

DISTANCES = {"static": 1, "ospf": 110, "rip": 120}
NETWORK = Prefix.parse("10.1.0.0/16")
addresses = st.integers(0, 63).map(lambda n: 0x0A000000 + n)
prefixes = st.builds(Prefix.of, addresses, st.sampled_from([0, 26, 27, 29, 30, 32]))
steps = st.lists(
    st.tuples(
        st.sampled_from(["offer", "withdraw", "replace"]),
        st.sampled_from(list(DISTANCES)),
        prefixes,
        st.integers(1, 3),
    )
)


def route(protocol, prefix, *hops, metric=0):
    return Route(prefix, protocol, DISTANCES.get(protocol, 20), metric, hops)


@given(steps, addresses)
def test_the_longest_match_of_the_nearest_protocol_wins(steps, address):
    table, offered, followed = RouteTable(lambda: 0), {}, {}
    for action, protocol, prefix, interface in steps:
        new = route(protocol, prefix, NextHop(0, interface))
        if action == "withdraw":
            table.withdraw(protocol, prefix)
            offered.pop((protocol, prefix), None)
        elif action == "offer":
            table.offer(new)
            offered[protocol, prefix] = new
        else:
            table.replace(protocol, [new])
            offered = {k: r for k, r in offered.items() if k[0] != protocol}
            offered[protocol, prefix] = new
        for change in table.commit():
            assert followed.get(change.prefix) == change.old != change.new
            followed[change.prefix] = change.new
    matching = [r for r in offered.values() if r.prefix.holds(address)]
    best = min(matching, key=lambda r: (-r.prefix.length, r.distance), default=None)
    assert table.lookup(address) == best
    assert table.best == {prefix: r for prefix, r in followed.items() if r}


def test_an_unchanged_route_keeps_its_age_and_moves_no_counter():
    now = [1.0]
    table = RouteTable(lambda: now[0])
    table.replace("ospf", [route("ospf", NETWORK, NextHop(1, 2))])
    table.commit()
    now[0] = 9.0
    table.replace("ospf", [route("ospf", NETWORK, NextHop(1, 2))])
    table.offer(route("rip", NETWORK, NextHop(1, 3)))
    assert (table.commit(), table.since[NETWORK], table.version) == ([], 1.0, 1)


def test_a_recursive_route_follows_its_gateway_and_yields_without_one():
    table, gateway = RouteTable(lambda: 0), Prefix.parse("10.9.9.9/32")
    table.offer(route("bgp", NETWORK, NextHop(gateway.network)))
    table.offer(route("rip", NETWORK, NextHop(7, 7)))
    table.offer(route("static", Prefix(0, 0), NextHop(8, 8)))
    table.commit()
    assert table.best[NETWORK].protocol == "rip"

    for hops in [(NextHop(1, 2), NextHop(2, 3)), (NextHop(5, 4),)]:
        table.offer(route("ospf", gateway, *hops, metric=12))
        assert NETWORK in [change.prefix for change in table.commit()]
        assert table.forwarding_hops(table.lookup(ip("10.1.2.3"))) == hops
    assert table.resolve(gateway.network).metric == 12

    table.withdraw("ospf", gateway)
    table.commit()
    assert table.best[NETWORK].protocol == "rip"
