import socket
import threading
import time
from ipaddress import ip_address

import pytest

from netmgr.errors import InputError, NotFoundError, UnknownError
from netmgr.service import probe_rounds
from netmgr.service.polling import poll
from netmgr.service.probe_rounds import probe_round
from netmgr.service.probing import ping, traceroute, traceroute_unasked
from tests.support.cli import netmgr
from tests.support.labs import manager_of, running_lab

Z = "198.18.0.6"
PROBES = {"timeout": 0.3, "interval": 1, "packets_per_second": 400}


@pytest.fixture(scope="module")
def lab():
    with running_lab() as lab:
        yield lab


@pytest.fixture(scope="module")
def shared_manager(lab):
    with manager_of(lab, probes=PROBES) as manager:
        yield manager


@pytest.fixture
def manager(lab, shared_manager):
    poll(shared_manager)
    yield shared_manager
    for router in lab.status()["routers"]:
        lab.router(router["name"], True)
        lab.clear_faults(router["name"])
        for prefix in router["static_routes"]:
            lab.remove_route(router["name"], prefix)
    lab.settle()


def routers(result):
    return [hop["router"] for hop in result["hops"]]


def verdict(result):
    return result["outcome"], result["matches_tables"]


def test_the_commands_follow_the_tables_and_then_name_a_loop(lab, manager):
    config = manager.config.path
    ran = netmgr("traceroute", "z", "--from", "u", "--json", config=config)
    assert (ran.status, routers(ran.json), ran.json["matches_tables"]) == (0, list("xyz"), True)
    lab.route("y", "z", "x")
    poll(manager)
    ran = netmgr("traceroute", "z", "--from", "u", config=config)
    assert (ran.status, "loop: y -> x -> y.\nIt matches" in ran.out) == (1, True)
    assert ping(manager, "z", "u", count=1)["replies"][0]["result"] == "time-exceeded"


@pytest.mark.parametrize("udp", [False, True])
def test_a_loop_that_the_tables_have_not_seen_yet(lab, manager, udp):
    assert verdict(traceroute(manager, "z", "u", udp=udp)) == ("delivered", True)
    lab.route("y", "z", "w")
    result = traceroute(manager, "z", "u", udp=udp)
    assert (verdict(result), sorted(result["loop"])) == (("loop", False), ["w", "y"])
    assert result["parts_at"] == {"ttl": 3, "router": "y"}
    assert traceroute_unasked(manager, ip_address(Z), "y")["outcome"] == "loop"


def test_a_silent_drop_shows_to_probes_while_the_tables_look_clean(lab, manager):
    from netmgr.service.checking import check

    lab.fault("y", "z")
    poll(manager)
    assert check(manager)["verdict"] == "ok"
    result = traceroute(manager, "z", "u", timeout=0.3)
    assert (verdict(result), routers(result)) == (("dropped", False), ["x", "y"])
    assert result["parts_at"] == {"ttl": 3, "router": "y"}
    assert ping(manager, "z", "u", count=1, timeout=0.3)["rtt_ms"]["avg"] is None


def test_a_router_that_forwards_otherwise_than_it_says(lab, manager):
    lab.fault("x", "z", via="w")
    result = traceroute(manager, "z", "u")
    assert (verdict(result), routers(result)) == (("delivered", False), list("xwyz"))
    assert result["parts_at"] == {"ttl": 2, "router": "x"}


def test_drops_that_the_tables_explain_are_no_difference(lab, manager):
    lab.route("y", "z", None)
    lab.route("w", "u", None)
    poll(manager)
    result = traceroute(manager, "z", "u")
    assert (verdict(result), result["hops"][-1]["unreachable"]) == (("dropped", True), "host")
    assert verdict(traceroute(manager, "198.18.9.9", "u")) == ("dropped", True)
    result = traceroute(manager, "w", "u", timeout=0.2)
    assert (verdict(result), "cannot reach u" in result["reason"]) == (("unknown", None), True)


def test_ping_measures_delay_and_loss(lab, manager):
    lab.impair("u", "v", delay_ms=40)
    result = ping(manager, "v", "u", count=3, interval=0.01, timeout=20)
    assert (result["sent"], result["received"], result["rtt_ms"]["min"] >= 80) == (3, 3, True)
    lab.impair("u", "v", delay_ms=1, loss=0.3)
    assert 10 < ping(manager, "v", "u", count=60, interval=0.01)["received"] < 50
    lab.impair("u", "v", loss=0)


def test_with_nothing_polled_it_measures_and_does_not_judge(lab):
    with manager_of(lab) as manager:
        result = traceroute(manager, "z")
    assert (result["source"], verdict(result), len(result["hops"])) == ("u", ("delivered", None), 3)


def test_bad_requests_are_explained(lab, manager):
    lab.router("v", False)
    for error, words, arguments, options in [
        (NotFoundError, "Did you mean 'z'", ["Z", "u"], {}),
        (NotFoundError, "No router 'q'", ["z", "q"], {}),
        (InputError, "no IPv6", ["::1", "u"], {}),
        (InputError, "1 to 255", ["z", "u"], {"max_hops": 0}),
        (UnknownError, "v does not answer", ["z", "v"], {}),
    ]:
        with pytest.raises(error, match=words):
            traceroute(manager, *arguments, **options)


def test_the_endpoint_takes_only_probes(lab):
    port = lab.status()["routers"][0]["probe_port"]
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        client.settimeout(30)
        for data in (b"", b"\x45" * 19, b"\x45" * 200, b"?"):
            client.sendto(data, ("127.0.0.1", port))
        assert client.recv(100) == bytes([198, 18, 0, 1])


@pytest.mark.parametrize("udp", [False, pytest.param(True, marks=pytest.mark.exhaustive)])
def test_all_equal_cost_paths_are_listed_past_a_router_that_never_answers(udp):
    links = [{"ends": list(ends)} for ends in ("sa", "sb", "am", "bm", "mc", "md", "ct", "dt")]
    with (
        running_lab({"routers": {"m": {"icmp_rate_limit": 0}}, "links": links}) as lab,
        manager_of(lab) as manager,
    ):
        poll(manager)
        result = traceroute(manager, "t", "s", udp=udp, all_paths=True, timeout=0.2)
        assert sorted(map(routers, result["paths"])) == [
            [one, None, other, "t"] for one in "ab" for other in "cd"
        ]
        assert {verdict(path) for path in result["paths"]} == {("delivered", True)}
        last = result["paths"][-1]
        again = traceroute(manager, "t", "s", udp=udp, flow=last["flow"], timeout=0.2)
        assert routers(again) == routers(last)


def test_rounds_store_round_trips_and_report_one_fault_once(lab, manager):
    began = time.time()
    assert probe_round(manager).findings == ()
    trips = manager.store.samples.latest_round_trips(began, time.time())
    assert [(t.source, t.target, t.received) for t in trips] == [("u", n, 3) for n in "vwxyz"]

    lab.fault("y", "z")
    (finding,) = probe_round(manager).findings
    assert (finding.kind, finding.routers) == ("probe-differs", ("y",))
    assert f"{Z}/32" in map(str, finding.prefixes)
    assert len(finding.evidence) > 1
    lab.clear_faults("y")
    assert probe_round(manager).findings == ()


def test_a_change_since_the_last_poll_is_no_fault(lab, manager):
    lab.route("x", "z", "w")
    assert probe_round(manager).findings == ()


def test_a_route_that_comes_and_goes_during_each_trace_is_no_fault(lab, manager, monkeypatch):
    trace = probe_rounds.trace

    def while_rerouted(*arguments):
        lab.route("x", "z", "w")
        poll(manager, ["x"])  # as after a trap
        paths = trace(*arguments)
        lab.remove_route("x", "z")
        return paths

    monkeypatch.setattr(probe_rounds, "trace", while_rerouted)
    assert probe_round(manager).findings == ()


def test_a_round_keeps_to_its_pace_and_can_be_stopped(lab):
    stop = threading.Event()
    with manager_of(lab, probes={"packets_per_second": 0.1, "interval": 3600}) as manager:
        threading.Timer(0.5, stop.set).start()
        probe_round(manager, stop)
        assert manager.store.samples.latest_round_trips(0, time.time()) == []
