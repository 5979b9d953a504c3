from dataclasses import replace
from ipaddress import IPv4Address

import pytest

from netmgr.analysis.check import check
from netmgr.model.snapshot import Part, Problem
from tests.support.faults import just_changed, loopback, summary, toward, with_route
from tests.support.labs import virtual_lab
from tests.support.tables import with_router
from tests.support.virtual_polls import VirtualPoller, snapshot_of


@pytest.fixture(scope="module")
def textbook():
    return snapshot_of(virtual_lab("textbook", "protocol=rip"))


@pytest.fixture
def detour(textbook):
    return with_route(
        textbook, "u", loopback(textbook, "z"), **toward(textbook, "u", "v"), metric=7
    )


def test_a_converged_network_is_clean_and_a_detour_is_not(textbook, detour):
    assert summary(textbook) == []
    assert summary(detour) == [("off-path", "warning", "u")]


def test_a_wrong_metric(textbook):
    wrong = with_route(textbook, "u", loopback(textbook, "z"), metric=9)
    assert summary(wrong) == [("wrong-metric", "warning", "u")]


def test_a_difference_waits_for_news_from_anywhere(detour):
    assert summary(just_changed(detour, "z", Part.ROUTES)) == [("unchecked", "u")]


def test_a_difference_does_not_count_against_old_costs(detour):
    blind = with_router(detour, "y", problems=(Problem("no answer"),))
    assert summary(blind) == [("unchecked", "u"), ("unchecked", "y")]


def test_paths_that_may_run_through_an_unmanaged_router_are_not_judged(detour):
    rip = detour.routers["v"].rip
    open_ended = with_router(
        detour, "v", rip=replace(rip, peers=(*rip.peers, IPv4Address("192.0.2.9")))
    )
    assert [entry[:2] for entry in summary(open_ended)] == [("not-recomputed", "info")]


def test_a_destination_beyond_infinity_is_not_missing():
    links = [{"ends": ["a", "b"], "cost": 10}, {"ends": ["b", "c"], "cost": 10}]
    snapshot = snapshot_of(virtual_lab({"protocol": "rip", "links": links}))
    assert not snapshot.routers["a"].routes.exactly(loopback(snapshot, "c"))
    assert {entry[0] for entry in summary(snapshot)} <= {"black-hole"}


def test_a_silent_cut_is_one_finding():
    lab = virtual_lab("textbook", "protocol=rip")
    lab.set_link("x", "y", up=False, silent=True)
    assert summary(snapshot_of(lab.settle())) == [("adjacency-down", "warning", "x y")]


def test_a_liar_is_named_at_the_first_poll_with_the_traffic_that_it_draws():
    with VirtualPoller(virtual_lab("lying-router")) as poller:
        first, later = poller.poll(), poller.poll(after=100)
    for snapshot in (first, later):
        report = check(snapshot)
        (finding,) = (x for x in report.findings if x.kind not in ("loop", "black-hole"))
        assert (finding.kind, finding.routers) == ("false-advertisement", ("liar",))
        assert loopback(snapshot, "e") in finding.prefixes
        assert [x.router for x in finding.evidence][:3] == ["liar", "a", "b"]
        assert not report.unchecked


def test_routers_that_count_to_infinity_are_not_liars():
    lab = virtual_lab("count-to-infinity", "rip.split_horizon=none", "rip.triggered_delay=1")
    kinds = set()
    with VirtualPoller(lab) as poller:
        lab.set_cost("x", "y", 60)
        for _ in range(15):
            kinds |= {finding.kind for finding in check(poller.poll(after=1.7)).findings}
        lab.settle()
        assert summary(poller.poll(after=100)) == []
    assert kinds == {"loop"}
