"""The route calculation on hand-written databases, and against networkx."""

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netmgr.analysis.interior import Interior
from netmgr.model.device import System
from netmgr.model.ospf import OspfArea
from tests.support.ospf_snapshots import (
    POINT_TO_POINT,
    TRANSIT,
    external_lsa,
    holding,
    network_lsa,
    router_lsa,
    stub,
    summary_lsa,
)
from tests.support.tables import with_router

ROOT, B, C = "1.0.0.1", "1.0.0.2", "1.0.0.3"
PREFIX = "172.16.0.0/24"
VIA_B, VIA_C = {"10.0.2.2"}, {"10.0.3.3"}


def table_of(lsdb, root=ROOT, **settings):
    (table,) = Interior(holding(root, lsdb, **settings)).tables("root")
    return table


def routes(lsdb, root=ROOT, **settings):
    return {
        str(route.prefix): (route.kind, route.cost, {str(hop.address) for hop in route.hops})
        for route in table_of(lsdb, root, **settings).routes()
    }


def fork(*more, c_area=0, b_links=(), c_links=()):
    """The root, with B at cost 1 and C at cost 5. Both are border and boundary routers."""
    to_b, to_c = (POINT_TO_POINT, B, "10.0.2.1", 1), (POINT_TO_POINT, C, "10.0.3.1", 5)
    own = [router_lsa(ROOT, to_b), router_lsa(ROOT, to_c, area=c_area)]
    roles = {"border": True, "boundary": True}
    return [
        *(own if c_area else [router_lsa(ROOT, to_b, to_c)]),
        router_lsa(B, (POINT_TO_POINT, ROOT, "10.0.2.2", 1), *b_links, **roles),
        router_lsa(C, (POINT_TO_POINT, ROOT, "10.0.3.3", 1), *c_links, area=c_area, **roles),
        *more,
    ]


@pytest.mark.parametrize(
    ("lsdb", "expected"),
    [
        (fork(summary_lsa(B, PREFIX, 1), c_links=[stub(PREFIX, 50)]), ("intra-area", 55, VIA_C)),
        (
            fork(external_lsa(B, PREFIX, 1, 1), summary_lsa(C, PREFIX, 50)),
            ("inter-area", 55, VIA_C),
        ),
        (
            fork(external_lsa(B, PREFIX, 1), external_lsa(C, PREFIX, 50, 1)),
            ("external-1", 55, VIA_C),
        ),
        (fork(external_lsa(B, PREFIX, 9), external_lsa(C, PREFIX, 8)), ("external-2", 8, VIA_C)),
        (fork(external_lsa(B, PREFIX, 8), external_lsa(C, PREFIX, 8)), ("external-2", 8, VIA_B)),
        (
            fork(summary_lsa(B, PREFIX, 5), summary_lsa(C, PREFIX, 1)),
            ("inter-area", 6, VIA_B | VIA_C),
        ),
        (fork(summary_lsa(B, PREFIX, 1)._replace(aged=True)), None),
        (fork(summary_lsa(B, PREFIX, 0xFFFFFF)), None),
        (fork(external_lsa("1.0.0.9", PREFIX, 1)), None),
        (fork(external_lsa(ROOT, PREFIX, 1)), None),
        (fork(summary_lsa(C, PREFIX, 1, area=1), c_area=1), None),
        (fork(external_lsa(B, PREFIX, 1, 1, "10.9.0.7")), None),
        (
            fork(external_lsa(B, PREFIX, 1, 1, "10.9.0.7"), c_links=[stub("10.9.0.0/24", 2)]),
            ("external-1", 8, VIA_C),
        ),
        (fork(external_lsa(C, PREFIX, 3, nssa=1), c_area=1), ("external-2", 3, VIA_C)),
    ],
    ids=[
        "intra-area before inter-area",
        "inter-area before external",
        "type 1 before type 2",
        "type 2 by its metric",
        "then by distance",
        "ties pool",
        "aged",
        "infinite",
        "unreachable boundary router",
        "own external",
        "a border router uses only the backbone's summaries",
        "unreachable forwarding address",
        "forwarding address",
        "NSSA",
    ],
)
def test_order_of_preference(lsdb, expected):
    assert routes(lsdb).get(PREFIX) == expected


def test_rfc_1583_decides_between_a_near_backbone_exit_and_a_far_one_in_another_area():
    lsdb = fork(external_lsa(B, PREFIX, 8), external_lsa(C, PREFIX, 8), c_area=1)
    assert routes(lsdb, rfc1583_compatible=True)[PREFIX][2] == VIA_B
    assert routes(lsdb, rfc1583_compatible=False)[PREFIX][2] == VIA_C
    assert int(table_of(lsdb).allowed_hop_sets[-1]).bit_count() == 2
    assert int(table_of(lsdb, rfc1583_compatible=False).allowed_hop_sets[-1]).bit_count() == 1


@pytest.mark.parametrize(("linux", "offers"), [(True, 3), (True, 2), (False, 3)])
def test_frr_is_not_judged_on_three_offers_of_mixed_preference(linux, offers):
    third = "1.0.0.4"
    lsdb = fork(
        *(external_lsa(router, PREFIX, 8) for router in (B, C, third)[:offers]),
        router_lsa(third, (POINT_TO_POINT, B, "10.0.4.4", 1), boundary=True),
        c_area=1,
        b_links=[(POINT_TO_POINT, third, "10.0.4.2", 1)],
    )
    snapshot = with_router(
        holding(ROOT, lsdb), "root", system=System(lists_all_next_hops=not linux)
    )
    (table,) = Interior(snapshot).tables("root")
    assert table.doubtful.tolist() == [linux and offers == 3]


def test_an_external_route_does_not_go_through_a_stub_area():
    lsdb = fork(external_lsa(C, PREFIX, 8), c_area=1)
    assert PREFIX in routes(lsdb)
    assert PREFIX not in routes(lsdb, areas=(OspfArea(1, "stub"),))


def test_a_link_counts_only_if_both_ends_list_it():
    lsdb = [router_lsa(ROOT, (POINT_TO_POINT, B, "10.0.2.1", 1)), router_lsa(B, stub(PREFIX))]
    assert routes(lsdb) == {}


def test_a_border_router_cut_off_from_the_backbone_is_not_judged_between_areas():
    lsdb = [
        lsa
        for lsa in fork(summary_lsa(C, PREFIX, 1, area=1), c_area=1)
        if lsa.link_state_id & 3 != 2
    ]
    table = table_of(lsdb)
    assert routes(lsdb)[PREFIX] == ("inter-area", 6, VIA_C)
    assert table.doubtful.all() and "RFC 3509" in table.caveat


def test_more_next_hops_than_bits_in_a_word():
    others = [f"1.0.0.{n}" for n in range(2, 102)]
    lsdb = [
        network_lsa("10.0.0.1", 24, ROOT, *others),
        router_lsa(ROOT, (TRANSIT, "10.0.0.1", "10.0.0.1", 3)),
        external_lsa(B, "172.17.0.0/24", 1, forward_to="10.0.0.200"),
        *(
            router_lsa(x, (TRANSIT, "10.0.0.1", f"10{x[1:]}", 1), stub(PREFIX, 1), boundary=True)
            for x in others
        ),
    ]
    assert routes(lsdb) == {
        PREFIX: ("intra-area", 4, {f"10{x[1:]}" for x in others}),
        "172.17.0.0/24": ("external-2", 1, {"10.0.0.200"}),
    }


ends = st.lists(
    st.tuples(st.integers(1, 8), st.integers(1, 4)),
    min_size=2,
    max_size=4,
    unique_by=lambda x: x[0],
)


@given(st.lists(ends, min_size=3, max_size=14))
def test_costs_and_next_hops_equal_networkx(segments):
    graph, lsdb = nx.DiGraph(), []
    graph.add_nodes_from(range(1, 9))
    links = {router: [stub(f"1.0.0.{router}/32")] for router in graph}
    for place, members in enumerate(segments):
        routers = [f"1.0.0.{router}" for router, _ in members]
        designated = f"10.0.{place}.{members[0][0]}"
        if len(members) > 2:
            lsdb.append(network_lsa(designated, 24, *routers))
        for side, (router, cost) in enumerate(members):
            address = f"10.0.{place}.{router}"
            far = (TRANSIT, designated) if len(members) > 2 else (POINT_TO_POINT, routers[1 - side])
            links[router].append((*far, address, cost))
            graph.add_edge(router, address, weight=cost)
            for other, _ in members:
                if other != router:
                    graph.add_edge(address, f"to 10.0.{place}.{other}", weight=0)
                    graph.add_edge(f"to 10.0.{place}.{other}", other, weight=0)
    lsdb += [router_lsa(f"1.0.0.{router}", *own) for router, own in links.items()]

    expected = {
        f"1.0.0.{goal}/32": (
            "intra-area",
            cost,
            {path[2][3:] for path in nx.all_shortest_paths(graph, 1, goal, "weight")},
        )
        for goal, cost in nx.shortest_path_length(graph, 1, weight="weight").items()
        if goal in range(2, 9)
    }
    assert {key: x for key, x in routes(lsdb).items() if key.endswith("/32")} == expected
