"""Faults of real agents, each played by a small agent of the test's own."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from netmgr.collect.poller import Poller
from netmgr.config.routers import RouterConfig
from netmgr.model.snapshot import Effect, Part, Status
from tests.collect.agent import (
    GET,
    GET_BULK,
    GET_NEXT,
    INET,
    MIB_2,
    Agent,
    address,
    arcs,
    messages,
    number,
    router_mib,
    tlv,
    under,
)
from tests.support.waiting import wait_for

QUICK = {"timeout": 0.5, "retries": 1}


@pytest.fixture
def agent():
    with Agent(router_mib()) as agent:
        yield agent


@pytest.fixture
def clean(agent):
    reading = agent.poll()
    assert (reading.status, len(reading.routes)) == (Status.OK, 41)
    agent.requests.clear()
    return reading


def same(reading, clean):
    return (reading.problems, reading.routes, reading.interfaces) == (
        (),
        clean.routes,
        clean.interfaces,
    )


def intercept(agent, instead):
    """`instead(usual answer, kind, names, repetitions)` gives the answer."""
    usual = agent.respond
    agent.respond = lambda *request: instead(usual(*request), *request)


def in_routes(names):
    return any(under(name, INET) for name in names)


def test_version_1(agent, clean):
    assert same(agent.poll(version="1"), clean)
    assert {kind for kind, *_ in agent.requests} == {GET, GET_NEXT}


def test_rows_out_of_order(agent, clean):
    def backwards_within_columns(mib):
        return sorted(
            mib,
            key=lambda oid: (oid[:11], [-arc for arc in oid]) if under(oid, INET) else (oid, []),
        )

    agent.order = backwards_within_columns
    assert same(agent.poll(), clean)


def go_round(agent):
    usual, stuck = agent.successor, arcs(f"{INET}.8.1.4.10.1.9.0.24.2.0.0.1.4.10.0.0.2")
    agent.successor = lambda oid: stuck if oid == stuck else usual(oid)


def test_one_oid_for_ever_spoils_only_its_table(agent):
    agent.mib.put(f"{MIB_2}.15.2.0", 65001)
    go_round(agent)
    reading = agent.poll()
    assert reading.status is Status.PARTIAL
    assert "inetCidrRouteTable was read only in part" in messages(reading)
    assert [problem.part for problem in reading.problems] == [Part.ROUTES]
    assert len(reading.routes) > 10
    assert reading.bgp.local_as == 65001
    assert agent.poll(after=reading).problems == reading.problems


def test_a_piece_of_a_table_never_replaces_a_whole_one(agent, clean):
    go_round(agent)
    assert agent.poll(after=clean).stale(Part.ROUTES)


@pytest.mark.parametrize("most", [30, 1])
def test_too_big_is_halved_and_remembered(agent, clean, most):
    def limited(usual, kind, names, repetitions):
        return (1, 0, []) if len(usual[2]) > most else usual

    intercept(agent, limited)
    first = agent.poll()
    assert same(first, clean)
    agent.requests.clear()
    assert same(agent.poll(after=first), clean)
    assert all(len(names) * max(n, 1) <= most for kind, names, n in agent.requests if kind != GET)


@pytest.mark.parametrize("refusal", [(1, 0, []), (5, 1, []), (0, 0, [])])
def test_falls_back_on_getnext(agent, clean, refusal):
    intercept(agent, lambda usual, kind, *_: refusal if kind == GET_BULK else usual)
    assert same(agent.poll(), clean)


def test_large_replies_that_get_lost(agent, clean):
    agent.mangle = lambda datagram: [datagram] * (len(datagram) < 1472)
    assert same(agent.poll(**QUICK), clean)


def test_repetitions_are_25_unless_set(agent):
    agent.mib.update(router_mib(200))
    for settings, most in (({}, 25), ({"max_repetitions": 10}, 10), ({"max_repetitions": 0}, 0)):
        agent.requests.clear()
        assert len(agent.poll(**settings).routes) == 201
        assert max(repetitions for *_, repetitions in agent.requests) == most


@pytest.mark.parametrize("size", [1, 3, 7])
def test_a_short_reply_is_not_the_end(agent, clean, size):
    intercept(agent, lambda usual, kind, *_: (0, 0, usual[2][:size]) if kind == GET_BULK else usual)
    assert same(agent.poll(), clean)


def test_an_error_in_mid_table_is_not_its_end(agent, clean):
    def failing(usual, kind, names, repetitions):
        return (
            (5, 1, []) if any(under(n, INET) and n[13:16] > (10, 1, 20) for n in names) else usual
        )

    intercept(agent, failing)
    reading = agent.poll(after=clean)
    assert reading.stale(Part.ROUTES)
    assert "genErr" in messages(reading)


@pytest.mark.parametrize(
    "bad", [tlv(2, b""), tlv(0x40, b"\1\2\3"), tlv(0x41, b"\xff"), tlv(0x5F, b"?"), b"\x02\x09\x01"]
)
def test_a_bad_value_costs_only_itself(agent, clean, bad):
    agent.mib.put(f"{INET}.12.1.4.10.1.4.0.24.2.0.0.1.4.10.0.0.2", bad)
    reading = agent.poll()
    assert reading.status is Status.OK
    assert [str(route) for route in reading.routes.without(clean.routes)] == [
        "10.1.4.0/24 via 10.0.0.2 on eth0 (ospf)"
    ]
    assert len(reading.routes) == 41


def test_a_counter_sent_as_negative(agent):
    agent.mib.row(f"{MIB_2}.2.2.1", 1, {10: tlv(0x41, b"\xff\xff\xff\xfe"), 16: number(-5)})
    (counters,) = agent.poll().counters
    assert (counters.in_octets, counters.out_octets, counters.octet_bits) == (
        2**32 - 2,
        2**32 - 5,
        32,
    )


def test_long_counters_are_preferred(agent):
    agent.mib.row(f"{MIB_2}.31.1.1.1", 1, {6: number(2**63 + 1, 0x46), 10: number(7, 0x46)})
    (counters,) = agent.poll().counters
    assert (counters.in_octets, counters.out_octets, counters.octet_bits) == (2**63 + 1, 7, 64)


def test_text_that_is_not_utf8(agent):
    agent.mib.put(f"{MIB_2}.1.6.0", tlv(4, b"Z\xfcrich\x1b[2J\r\nrack 2\0"))
    assert agent.poll().system.location == "Zürich [2J rack 2"


def test_uptime_may_be_missing(agent, clean):
    assert clean.uptime == 42
    agent.mib.drop(f"{MIB_2}.1.3")
    reading = agent.poll()
    assert reading.uptime is None
    assert same(reading, clean)


def test_routes_follow_the_name_when_ifindex_changes(agent, clean):
    mib = agent.mib.drop(f"{MIB_2}.2").interface(9, "eth0", "10.0.0.1")
    mib.update({oid: number(9) for oid in mib if under(oid, f"{INET}.7")})
    assert agent.poll(after=clean).routes == clean.routes


def test_four_byte_as_numbers(agent):
    agent.mib.put(f"{MIB_2}.15.2.0", 4_200_000_000 - 2**32)
    agent.mib.row(f"{MIB_2}.15.3.1", "10.0.0.2", {2: 6, 9: 23456})
    agent.mib.row(f"{MIB_2}.15.3.1", "10.0.0.3", {2: 1, 9: -2})
    for peer, path in ((2, "0202 fde9 fdea"), (3, "0202 0000fde9 fa56ea00")):
        cells = {
            4: 1,
            5: tlv(4, bytes.fromhex(path)),
            6: address("10.0.0.2"),
            7: -1,
            8: -1,
            12: 200,
            13: 2,
        }
        agent.mib.row(f"{MIB_2}.15.6.1", f"10.9.0.0.16.10.0.0.{peer}", cells)
    bgp = agent.poll().bgp
    assert bgp.local_as == 4_200_000_000
    assert [peer.remote_as for peer in bgp.peers] == [None, 2**32 - 2]
    assert [path.as_path for path in bgp.paths] == [(65001, 65002), (65001, 4_200_000_000)]
    assert (bgp.paths[0].med, bgp.paths[0].local_preference, bgp.paths[0].best) == (None, 200, True)
    spared = agent.poll(max_bgp_prefixes=10)
    assert (len(spared.bgp.peers), spared.bgp.paths) == (2, ())
    assert "max_bgp_prefixes" in messages(spared)


def test_only_the_default_route_is_shown(agent):
    agent.mib.drop(INET).route("0.0.0.0/0", "10.0.0.2")
    reading = agent.poll()
    assert "looks incomplete" in messages(reading)
    assert not reading.trusted(Part.ROUTES)


def test_no_route_table_is_not_an_empty_table(agent):
    agent.mib.drop(INET)
    assert agent.poll().stale(Part.ROUTES)


def test_each_vrf_is_read_through_its_context():
    with Agent(router_mib(1), **{"public@blue": router_mib(2), "own": router_mib(3)}) as agent:
        config = agent.config(
            vrfs={"blue": None, "red": {"community": "own"}, "gone": None}, **QUICK
        )
        readings = Poller().poll([config], {})
    assert [(r.vrf, len(r.routes), r.status) for r in readings] == [
        ("", 2, "ok"),
        ("blue", 3, "ok"),
        ("red", 4, "ok"),
        ("gone", 0, "unreachable"),
    ]


def test_the_row_limit_spares_the_router(agent):
    agent.mib.update(router_mib(600))
    reading = agent.poll(max_rows=30)
    assert len(reading.routes) == 30
    assert "snmp.max_rows" in messages(reading)
    assert agent.asked_for(INET) <= 3
    assert not agent.asked_for(f"{MIB_2}.4.21")


def test_the_request_rate_is_kept(agent):
    started = time.monotonic()
    agent.poll(requests_per_second=40)
    assert time.monotonic() - started >= (len(agent.requests) - 1) / 40 > 0.2


def test_an_endless_read_is_ended(agent):
    reading = agent.poll(requests_per_second=20, max_seconds=0.2)
    assert "snmp.max_seconds" in messages(reading)
    assert reading.stale(Part.LLDP)


@pytest.mark.parametrize(
    ("port", "expected"),
    [
        ({2: 5, 3: "Gi0/2"}, "Gi0/2"),
        ({2: 5, 3: "GigabitEthernet0/2"}, "Gi0/2"),
        ({2: 7, 3: "77", 4: "Gi0/2"}, "Gi0/2"),
        ({}, "eth0"),
    ],
)
def test_an_lldp_port_number_need_not_be_an_ifindex(agent, port, expected):
    lldp = "1.0.8802.1.1.2.1"
    agent.mib.interface(10102, "Gi0/2").interface(10112, "Gi0/12").row(f"{lldp}.3.7.1", 1, port)
    agent.mib.row(
        f"{lldp}.4.1.1", "5000.1.3", {4: 4, 5: tlv(4, b"ABCDEF"), 6: 5, 7: "xe-0", 9: "r2"}
    )
    agent.mib.row(f"{lldp}.4.2.1", "5000.1.3.1.4.10.0.0.2", {3: 2})
    (seen,) = agent.poll().lldp
    assert (seen.interface, seen.system_name, seen.chassis_id) == (
        expected,
        "r2",
        "41:42:43:44:45:46",
    )
    assert (seen.port, seen.addresses) == ("xe-0", ("10.0.0.2",))


def test_a_wrong_community_is_named_but_not_shown(agent):
    reading = agent.poll(community="hunter2", timeout=0.1)
    assert reading.status is Status.UNREACHABLE
    assert "community" in messages(reading)
    assert "hunter2" not in messages(reading)


def test_an_undecodable_reply_is_no_timeout(agent):
    agent.mangle = lambda datagram: [datagram[:-3]]
    reading = agent.poll(**QUICK)
    assert "cannot be decoded" in messages(reading)
    assert "timeout" not in messages(reading)


def test_lost_and_repeated_datagrams(agent, clean):
    agent.mangle = lambda datagram: (
        [] if len(agent.requests) == 4 else [b"noise", datagram, datagram]
    )
    assert same(agent.poll(**QUICK), clean)


def test_a_router_that_dies_in_mid_read(agent, clean):
    intercept(agent, lambda usual, *_: None if agent.asked_for(INET) > 1 else usual)
    reading = agent.poll(after=clean, **QUICK)
    assert reading.stale(Part.ROUTES)
    assert not reading.stale(Part.INTERFACES)
    assert not agent.asked_for("1.0.8802.1.1.2.1.4")


def test_a_hung_subagent_spoils_only_its_own_mib(agent, clean):
    intercept(
        agent,
        lambda usual, kind, names, _: (
            (5, 1, []) if any(under(n, f"{MIB_2}.14") for n in names) else usual
        ),
    )
    reading = agent.poll()
    assert {(p.part, p.effect) for p in reading.problems} == {
        (Part.OSPF, Effect.UNREAD),
        (Part.LSDB, Effect.UNREAD),
    }
    assert reading.routes == clean.routes


def test_a_dead_router_delays_no_other_and_close_ends_the_wait(agent):
    poller, done = Poller(), threading.Event()
    with Agent(router_mib()) as dead, ThreadPoolExecutor() as pool:
        routers = [dead.config("dead", community="wrong", timeout=600), agent.config()]
        polling = pool.submit(poller.poll, routers, {}, on_reading=lambda _: done.set())
        wait_for(done.is_set)
        poller.close()
        assert [reading.name for reading in polling.result(60)] == ["r1"]


def test_a_closed_port_is_told_at_once():
    with Agent(router_mib()) as gone:
        config = RouterConfig(name="r1", host="127.0.0.1", snmp={"port": gone.port, "timeout": 600})
    assert "nothing listens" in messages(Poller().poll([config], {})[0])


def test_damaged_replies_yield_problems_and_no_exception(agent, caplog):
    chance = random.Random(6)

    def damage(datagram):
        damaged = bytearray(datagram)
        damaged[chance.randrange(len(damaged))] = chance.choice(
            [0, 0x80, 0xFF, chance.randrange(256)]
        )
        return [bytes(damaged), datagram]

    agent.mangle = damage
    readings = [agent.poll(max_rows=500) for _ in range(40)]
    assert len({reading.routes == readings[0].routes for reading in readings}) == 2
    assert not caplog.records


def test_many_dead_routers_on_one_host_hold_up_no_live_one(agent):
    poller, names = Poller(), []

    def count(reading):
        names.append(reading.name)
        if len(names) == 30:
            poller.close()

    dead = [agent.config(f"dead{n}", community="wrong", timeout=600) for n in range(30)]
    live = [agent.config(f"live{n}", timeout=60) for n in range(30)]
    readings = poller.poll(dead + live, {}, on_reading=count)
    assert [(r.name, r.status) for r in readings] == [(router.name, "ok") for router in live]


def test_an_agent_that_is_busy_once_is_not_taken_for_a_narrow_one(agent, clean):
    intercept(
        agent,
        lambda usual, _, names, __: (
            None if in_routes(names) and agent.asked_for(INET) < 3 else usual
        ),
    )
    reading = agent.poll(**QUICK)
    assert same(reading, clean)
    assert "batch" not in reading.memo
