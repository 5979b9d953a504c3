from dataclasses import replace
from random import Random

import pytest

from netmgr.analysis.computed_paths import computed_paths
from netmgr.analysis.control_plane import check_control_plane
from netmgr.analysis.ospf.lsa import MalformedLsa, RouterLink, parse
from netmgr.analysis.prediction import predict
from netmgr.analysis.scenario import Scenario
from netmgr.model.ospf import Lsa
from tests.support.labs import virtual_lab
from tests.support.ospf_snapshots import number, router_lsa, stub
from tests.support.virtual_polls import snapshot_of


def damaged(chance, lsa):
    body = bytearray(lsa.body)
    for _ in range(chance.randint(1, 3)):
        body[chance.randrange(len(body))] = chance.choice(
            [0, 1, 2, 3, 4, 255, chance.randrange(256)]
        )
    cut = chance.randrange(len(body)) if chance.random() < 0.1 else len(body)
    kind = chance.randint(1, 11) if chance.random() < 0.1 else lsa.type
    return lsa._replace(body=bytes(body[:cut]), type=kind)


def test_metrics_for_other_types_of_service_are_passed_over():
    body = bytes.fromhex("01000002 0a000002 0a010001 01010005 08000063 0a010000 fffffffc 03000007")
    parsed = parse(Lsa(0, 1, 9, 9, 1, 1, False, 2, body))
    assert parsed.border and not parsed.boundary
    assert parsed.links == (
        RouterLink(1, number("10.0.0.2"), number("10.1.0.1"), 5),
        RouterLink(3, number("10.1.0.0"), number("255.255.255.252"), 7),
    )


def test_every_truncation_of_a_router_lsa_is_refused():
    lsa = router_lsa("1.1.1.1", stub("10.0.0.0/24"), stub("10.0.1.0/24"))
    for body in [None, *(lsa.body[:length] for length in range(len(lsa.body)))]:
        with pytest.raises(MalformedLsa, match=r"1\.1\.1\.1 is cut short"):
            parse(lsa._replace(body=body))


def test_a_mask_with_gaps_is_refused():
    with pytest.raises(MalformedLsa, match="impossible mask"):
        parse(router_lsa("1.1.1.1", (3, "10.0.0.0", "255.0.255.0", 1)))


@pytest.fixture(scope="module")
def multi_area():
    return snapshot_of(virtual_lab("multi-area"))


def test_fuzzed_bodies_yield_only_our_own_error(multi_area):
    chance, refused = Random(1), 0
    samples = sorted({lsa for x in multi_area.routers.values() for lsa in x.lsdb}, key=repr)
    for _ in range(20_000):
        lsa = damaged(chance, chance.choice(samples))
        try:
            parse(
                lsa._replace(body=chance.randbytes(chance.randrange(64)))
                if chance.random() < 0.2
                else lsa
            )
        except MalformedLsa:
            refused += 1
    assert 2_000 < refused < 18_000


@pytest.mark.parametrize("rounds", [25, pytest.param(600, marks=pytest.mark.exhaustive)])
def test_fuzzed_databases_are_judged_or_called_unreadable(multi_area, rounds):
    chance, outcomes = Random(2), set()
    samples = sorted({lsa for x in multi_area.routers.values() for lsa in x.lsdb}, key=repr)
    for _ in range(rounds):
        swaps = {lsa: damaged(chance, lsa) for lsa in chance.sample(samples, 2)}
        routers = {
            name: replace(router, lsdb=tuple(swaps.get(lsa, lsa) for lsa in router.lsdb))
            if chance.random() < 0.8
            else router
            for name, router in multi_area.routers.items()
        }
        snapshot = replace(multi_area, routers=routers)
        report = check_control_plane(snapshot)
        outcomes |= {x.kind for x in report.findings} | {x.reason[:30] for x in report.unchecked}
        predict(snapshot, Scenario(failed_routers=frozenset({"a2"}))).snapshot()
        computed_paths(snapshot, "a1", "s2")
    assert {"link-state database unreadable", "lsdb-mismatch"} <= outcomes
