"""Misconfigured running routers, and the reason that the check gives."""

from dataclasses import replace
from ipaddress import IPv4Address, IPv4Interface

import pytest

from netmgr.analysis.check import check
from netmgr.model.ospf import OspfNeighbor
from netmgr.model.snapshot import Part
from netmgr_agents.router.settings.ospf import OspfAuthentication
from tests.support.faults import just_changed, reconfigure, summary
from tests.support.labs import virtual_lab
from tests.support.tables import with_router
from tests.support.virtual_polls import snapshot_of

TRIANGLE = {"links": [{"ends": list(pair)} for pair in ("ab", "bc", "ca")]}
LAN = {"links": [{"ends": list("abcd")}, {"ends": ["a", "b"], "cost": 9}]}


def only_finding(lab):
    lab.run_for(60)
    report = check(snapshot_of(lab))
    findings = [x for x in report.findings if x.severity != "info"]
    assert len(findings) == 1 and not report.unchecked, report
    return findings[0]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"area": 7}, "the area differs (0.0.0.7 on a, 0.0.0.0 on b)"),
        ({"hello_interval": 5}, "the hello interval differs (5 on a, 10 on b)"),
        ({"dead_interval": 33}, "the dead interval differs (33 on a, 40 on b)"),
        ({"authentication": OspfAuthentication("md5", "x")}, "(cryptographic on a, none on b)"),
        ({"passive": True}, "neither hears the other"),
    ],
)
def test_settings_that_differ(fields, cause):
    lab = virtual_lab(TRIANGLE)
    reconfigure(lab, "a", "ospf", "eth0", **fields)
    finding = only_finding(lab)
    assert (finding.kind, finding.routers) == ("adjacency-down", ("a", "b"))
    assert cause in finding.message


def test_keys_that_differ():
    lab = virtual_lab(TRIANGLE)
    for name in "ab":
        reconfigure(lab, name, "ospf", "eth0", authentication=OspfAuthentication("md5", name))
    assert "the authentication key differs" in only_finding(lab).cause


def test_a_silent_cut():
    lab = virtual_lab(TRIANGLE)
    lab.set_link("a", "b", up=False, silent=True)
    assert only_finding(lab).kind == "adjacency-down"


def test_a_shutdown_is_a_note():
    lab = virtual_lab(TRIANGLE)
    lab.router("a").apply(lab.router("a").settings.with_interface("eth0", enabled=False))
    assert summary(snapshot_of(lab)) == [("link-down", "info", "a b")]


def test_two_way_on_a_lan_is_normal_and_one_odd_router_there_is_one_finding():
    lab = virtual_lab(LAN)
    snapshot = snapshot_of(lab)
    assert "twoWay" in {x.state for r in snapshot.routers.values() for x in r.ospf.neighbors}
    assert summary(snapshot) == []
    reconfigure(lab, "a", "ospf", "eth0", hello_interval=2)
    assert "between a eth0 and b eth0, c eth0 and d eth0: the hello" in only_finding(lab).message


def test_passive_gateways_of_one_lan_are_a_note():
    lab = virtual_lab({"links": [{"ends": ["a", "b"], "lan": True}, {"ends": ["a", "b"]}]})
    for name in "ab":
        reconfigure(lab, name, "ospf", "eth0", passive=True)
    assert summary(snapshot_of(lab)) == [("adjacency-down", "info", "a b")]


def test_masks_that_differ():
    lab = virtual_lab({"links": [{"ends": ["a", "b"], "lan": True}, {"ends": ["a", "b"]}]})
    reconfigure(lab, "a", "ospf", "eth0", passive=True)
    lab.run_for(60)
    snapshot = snapshot_of(lab)
    interfaces = tuple(
        replace(x, addresses=(IPv4Interface((x.addresses[0].ip, 22)),)) if x.name == "eth0" else x
        for x in snapshot.routers["a"].interfaces
    )
    (finding,) = check(with_router(snapshot, "a", interfaces=interfaces)).findings
    assert finding.severity == "warning" and "the mask differs" in finding.cause


def test_a_duplicate_router_id():
    lab = virtual_lab(TRIANGLE)
    twin = lab.router("a")
    twin.apply(replace(twin.settings, router_id=lab.router("b").settings.router_id))
    lab.run_for(60)
    found = summary(snapshot_of(lab))
    assert ("duplicate-router-id", "critical", "a b") in found
    assert not [x for x in found if x[0] in ("adjacency-down", "lsdb-mismatch")]


def test_an_unmanaged_neighbour_is_reported_once_it_has_been_stuck_for_a_while():
    snapshot = snapshot_of(virtual_lab(TRIANGLE))
    ospf = snapshot.routers["a"].ospf
    stranger = OspfNeighbor(9, IPv4Address("192.0.2.9"), "exchangeStart")
    stuck = with_router(snapshot, "a", ospf=replace(ospf, neighbors=(*ospf.neighbors, stranger)))
    assert summary(stuck) == [("adjacency-down", "warning", "a")]
    assert summary(just_changed(stuck, "a", Part.LSDB)) == [("unchecked", "a")]
