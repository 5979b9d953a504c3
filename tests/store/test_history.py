import itertools
import time
from dataclasses import replace
from ipaddress import IPv4Address, ip_interface, ip_network

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sqlalchemy import func, select

from netmgr.model.bgp import Bgp, BgpPath
from netmgr.model.device import Interface, System
from netmgr.model.ospf import Lsa, Ospf, OspfNeighbor
from netmgr.model.snapshot import Effect, Part, Problem, Status
from netmgr.store import documents
from netmgr.store.store import Store
from netmgr.store.tables import network
from tests.support.readings import reading, route, silence, table

A, B, C = "10.0.0.0/8 192.0.2.1", "10.1.0.0/16 192.0.2.2", "2001:db8::/32 fe80::1"
LSA = Lsa(0, 1, 7, 7, 1, 99, False, 2, b"\x00\xff\x80")


def rows(store, of):
    with store.database.read() as connection:
        return connection.scalar(select(func.count()).select_from(of))


def reopened(store, at=None):
    return {state.name: state for state in Store(store.database).states(at)}


def test_an_unchanged_poll_adds_no_rows(store):
    assert store.record([reading("r", 10, A, B)]) == {("r", "")}
    assert store.record([reading("r", 20, B, A)]) == set()
    assert (rows(store, network.route), rows(store, network.state)) == (2, 1)
    assert reopened(store)["r"].read_at[Part.ROUTES] == 20


def test_every_part_comes_back_as_it_went_in(store):
    name = "r'); DROP TABLE route; -- \u00e9"
    address = IPv4Address("192.0.2.1")
    polled = reading(
        name,
        10,
        route(C, interface='e"0\t\\', protocol="bgp", metric=2**32 - 1),
        "0.0.0.0/0 discard",
        system=System(name="<b>\x00"),
        interfaces=(
            Interface("e0", addresses=(ip_interface("192.0.2.1/24"), ip_interface("::1"))),
        ),
        ospf=Ospf(7, neighbors=(OspfNeighbor(8, address, "full"),)),
        lsdb=(LSA, LSA._replace(area=None, body=None)),
        bgp=Bgp(
            2**32 - 1, paths=(BgpPath(ip_network("10.0.0.0/8"), address, as_path=(1, (2, 3))),)
        ),
    )
    store.record([polled])
    store.record([reading(name, 20)])
    for part in Part:
        assert getattr(reopened(store, 15)[name], part) == getattr(polled, part)


def test_a_silent_router_keeps_its_routes_marked_stale(store):
    for one in (reading("r", 10, A), reading("r", 20, A), silence("r", 30), silence("r", 40)):
        store.record([one])
    state = reopened(store)["r"]
    assert (state.routes, state.status) == (table(A), Status.UNREACHABLE)
    assert (state.stale(Part.ROUTES), state.read_at[Part.ROUTES], state.polled_at) == (True, 20, 40)
    assert reopened(store, 25)["r"].status is Status.OK


def test_half_a_table_replaces_nothing_but_is_better_than_none(store):
    cut = (Problem("cut short", Effect.UNREAD, Part.ROUTES),)
    store.record([reading("old", 10, A, B)])
    store.record([reading("old", 20, A, problems=cut), reading("new", 20, A, problems=cut)])
    states = reopened(store)
    assert (states["old"].routes, states["new"].routes) == (table(A, B), table(A))
    assert states["new"].stale(Part.ROUTES)


def test_a_poll_is_stored_whole_or_not_at_all(store, monkeypatch):
    store.record([reading("a", 10, A)])
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(documents, "save", lambda *_: 1 / 0)
        store.record([reading("a", 20, B), reading("b", 20, C)])
    assert [(state.name, state.routes) for state in store.states()] == [("a", table(A))]
    assert rows(store, network.route) == 1


def test_a_slow_poll_does_not_undo_a_later_one(store):
    store.record([reading("r", 20, B)])
    store.record([reading("r", 10, A)])
    assert reopened(store)["r"].routes == table(B)


def test_polls_are_still_stored_after_the_clock_is_set_back(store):
    store.record([reading("r", time.time() + 3600, A)])
    store.record([reading("r", time.time(), B)])
    assert reopened(store)["r"].routes == table(B)


def test_two_processes_see_each_others_writes(store):
    other = Store(store.database)
    store.record([reading("r", 10, A)])
    other.record([reading("r", 20, B)])
    store.record([reading("r", 30, C)])
    assert [other.states(at)[0].routes for at in (15, 25, None)] == [table(A), table(B), table(C)]


def test_a_refreshed_lsa_is_no_change_of_topology(store):
    store.record([reading("r", 100, lsdb=(LSA,), youngest_lsa_age=30)])
    store.record([reading("r", 200, lsdb=(LSA._replace(sequence=2),), youngest_lsa_age=1)])
    assert reopened(store)["r"].changed_at[Part.LSDB] == 70
    store.record([reading("r", 300, lsdb=(LSA._replace(body=b"new"),), youngest_lsa_age=5)])
    assert reopened(store)["r"].changed_at[Part.LSDB] == 300


def test_a_forgotten_router_stays_in_the_past_and_can_return(store):
    store.record([reading("r", 10, A)])
    store.record([], gone=[("r", "")])
    assert (reopened(store), reopened(store, 15)["r"].routes) == ({}, table(A))
    store.record([reading("r", time.time(), B)])
    assert (reopened(store)["r"].routes, reopened(store, 15)["r"].routes) == (table(B), table(A))


def test_retention_keeps_all_that_later_times_need(store):
    for at, routes, name in ((10, [A, B], "1"), (20, [A], "2"), (30, [A, C], "2"), (40, [C], "3")):
        store.record([reading("r", at, *routes, system=System(name=name))])
    store.delete_history_before(35)
    state = reopened(store, 35)["r"]
    assert (state.routes, state.system.name) == (table(A, C), "2")
    assert [rows(store, t) for t in (network.route, network.state, network.document)] == [2, 2, 2]


ROUTES = st.builds(
    route,
    st.sampled_from([A, B, C, "10.0.0.0/8 192.0.2.9", "0.0.0.0/0 discard", "10.0.0.0/9 connected"]),
    interface=st.sampled_from(["", "a", "z"]),
    metric=st.sampled_from([None, 0, 256]),
)
_names = map(str, itertools.count())


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.none() | st.frozensets(ROUTES, max_size=6), min_size=1, max_size=6))
def test_any_past_table_is_the_one_that_was_polled_then(store, polls):
    name, expected, held = next(_names), [], frozenset()
    for at, routes in enumerate(polls):
        polled = reading(name, at, *routes or ())
        store.record([replace(polled, problems=(Problem("dead"),)) if routes is None else polled])
        held = held if routes is None else routes
        expected.append(held)
    for at, routes in enumerate(expected):
        [state] = Store(store.database).states(at + 0.5, [name])
        assert state.routes == table(*routes)
        assert set(state.routes) == routes


def test_a_router_is_loaded_again_only_once_some_process_has_polled_it(store):
    other = Store(store.database)
    store.record([reading("a", 1, "10.0.0.0/8 discard"), reading("b", 1)])
    first = store.states()
    other.record([reading("b", 2, memo={"mark": 1})])
    a, b = store.states()
    assert (a is first[0], b.polled_at, b.memo) == (True, 2, {"mark": 1})


def test_an_untried_router_is_stale_from_then_until_a_poll_even_a_slow_one_is_stored(store):
    store.record([reading(name, 1, "10.0.0.0/8 discard", memo={"mark": 1}) for name in "ab"])
    states = store.states()
    store.record([reading("b", 2, "10.0.0.0/8 discard")])
    store.mark_untried(states, "overdue")
    a, b = store.states()
    assert (a.status, a.polled_at, a.memo, len(a.routes)) == ("unpolled", 1, {"mark": 1}, 1)
    assert (b.status, store.states(3)[0].status) == ("ok", "ok")
    store.record([reading("a", 1.5, "10.0.0.0/8 discard")])
    assert store.states()[0].status == "ok"
