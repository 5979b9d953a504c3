"""Poll, store, recompute and check, end to end on a running lab."""

import time

import pytest
import yaml

from netmgr.errors import InputError, NotFoundError, UnknownError
from netmgr.service.checking import check, poll_and_check
from netmgr.service.diff import diff
from netmgr.service.paths import path
from netmgr.service.polling import poll
from netmgr.service.routes import route_history, routes
from netmgr.service.times import iso, parse_time
from tests.support.cli import netmgr
from tests.support.labs import manager_of, running_lab, write_config

Z = "198.18.0.6/32"


@pytest.fixture(scope="module")
def lab():
    with running_lab() as lab:
        yield lab


def test_the_past_can_be_asked_what_the_present_can(lab):
    with manager_of(lab) as manager:
        assert check(manager)["verdict"] == "unknown"
        with pytest.raises(UnknownError, match="Nothing has been polled"):
            routes(manager, "u")
        poll(manager)
        before = time.time()
        lab.route("y", "z", "x")
        poll(manager)
        assert check(manager)["findings"][0]["confirmed"] is False
        [loop] = poll_and_check(manager)["findings"]
        during = time.time()
        lab.remove_route("y", "z")
        poll(manager)

        assert (loop["routers"], loop["prefixes"], loop["confirmed"]) == (["x", "y"], [Z], True)
        assert before < parse_time(loop["since"]) < during
        assert loop["cause"].startswith("y replaced")
        assert [check(manager, at)["verdict"] for at in (before, during, None)] == [
            "ok",
            "faults",
            "ok",
        ]
        assert check(manager, during)["findings"][0]["cause"] == loop["cause"]
        assert check(manager, before - 3600)["verdict"] == "unknown"

        looping = path(manager, "u", "z", during)
        assert (looping["outcome"], looping["parts_at"]) == ("loop", "y")
        assert (
            looping["link_state"]["paths"] == path(manager, "u", "z")["observed"] == [list("uxyz")]
        )

        [then] = routes(manager, "y", during, match="z")["routes"]
        assert (then["protocol"], then["next_hops"][0]["router"]) == ("static", "x")
        history = route_history(manager, "y", Z)["history"]
        assert [held["protocol"] for held in history] == ["ospf", "static", "ospf"]

        [change] = diff(manager, before, during)["routes"]
        assert (change["router"], change["prefix"], change["after"]) == ("y", Z, [then])
        assert diff(manager)["routes"][0]["before"] == [then]
        assert diff(manager, before)["routes"] == []


def test_pages_of_routes_add_up_to_the_table(lab):
    with manager_of(lab) as manager:
        poll(manager)
        pages = [
            routes(manager, "u", offset=offset, limit=5)["routes"] for offset in range(0, 25, 5)
        ]
        assert [route for page in pages for route in page] == routes(manager, "u")["routes"]
        with pytest.raises(NotFoundError, match="Did you mean 'u'"):
            routes(manager, "U")


def test_a_wrong_community_is_named_and_never_fine(lab, tmp_path):
    config = write_config(lab, tmp_path)
    assert netmgr("check", "--poll", config=config).status == 0
    settings = yaml.safe_load(config.read_text())
    settings["routers"][3]["snmp"] |= {"community": "hunter2", "timeout": 0.5, "retries": 0}
    config.write_text(yaml.safe_dump(settings))

    polled = netmgr("poll", "--json", config=config)
    assert polled.status == 3
    assert [r["name"] for r in polled.json["routers"] if r["status"] != "ok"] == ["x"]
    assert "community" in polled.out
    checked = netmgr("check", "--json", config=config)
    assert (checked.status, checked.json["verdict"]) == (3, "unknown")
    assert {entry["router"] for entry in checked.json["unchecked"]} == {"x"}
    stale = netmgr("routes", "x", config=config)
    assert (stale.status, "STALE: 16 prefixes" in stale.out) == (3, True)
    assert all(b"hunter2" not in file.read_bytes() for file in tmp_path.glob("netmgr.db*"))


def test_a_bad_file_stores_nothing_and_device_text_stays_text(tmp_path):
    header = "router,prefix,type,next_hop,interface\n"
    (tmp_path / "good.csv").write_text(header + "a,10.0.0.0/8,connected,,[bold]e0\n")
    (tmp_path / "bad.csv").write_text(header + "b,10.0.0.0/8,connected,,e0\nb,\x1b[2J,discard,,\n")
    refused = netmgr("import", "good.csv", "bad.csv", cwd=tmp_path)
    assert (refused.status, "bad.csv, line 3" in refused.err, "\x1b" in refused.err) == (
        2,
        True,
        False,
    )
    assert not (tmp_path / "netmgr.db").exists()
    assert netmgr("import", "good.csv", cwd=tmp_path).status == 0
    assert "on [bold]e0" in netmgr("routes", "a", cwd=tmp_path).out
    assert netmgr("forget", "a", cwd=tmp_path).status == 0
    assert netmgr("check", cwd=tmp_path).status == 3


def test_times_are_read_as_people_write_them():
    assert iso(parse_time("2026-03-01T14:30:00Z")) == "2026-03-01T14:30:00.000Z"
    assert parse_time("2026-03-01T14:30:00+01:00") == parse_time("2026-03-01 13:30z")
    assert time.time() - parse_time("1h 30 minutes ago") == pytest.approx(5400, abs=60)
    assert parse_time(iso(1e9 + 0.0004)) >= 1e9 + 0.0004
    for wrong in ("yesterday", "10 ago", "0001-01-01", "9" * 400 + "s ago"):
        with pytest.raises(InputError, match="10m ago"):
            parse_time(wrong)
