import pty
import subprocess
from dataclasses import replace
from itertools import takewhile

import networkx as nx
import pytest

from netmgr.errors import InputError
from netmgr.model.changes import LinkRequest
from netmgr.service.change_plans import PushOptions, plan_json, plan_push
from netmgr.service.changes import list_changes, running_change, show_change
from netmgr.service.checking import check, poll_and_check
from netmgr.service.draining import plan_drain, plan_undrain
from netmgr.service.get_config import get_config
from netmgr.service.paths import path
from netmgr.service.push import BusyError, apply_plan, recover
from netmgr.service.reverting import plan_rollback
from netmgr.service.times import parse_time
from tests.push.support import at, costs_of, push
from tests.support.cli import netmgr
from tests.support.labs import manager_of, running_lab
from tests.support.needs import program

OSPF_IF_METRIC_VALUE = "1.3.6.1.2.1.14.8.1.4"
X_Y = "push-config", "--link", "x", "y", "--cost", "10"
USUAL = PushOptions()
END_MARK = "198.18.200.0/24"


def kinds(manager):
    return [finding["kind"] for finding in poll_and_check(manager)["findings"]]


def test_a_risky_cost_goes_in_steps_and_shows_everywhere(lab, manager, cli):
    ran = netmgr(*X_Y, "--yes", "--json", "--comment", "trial", config=manager.config.path)
    assert (ran.status, ran.json["status"]) == (0, "applied")
    assert ran.json["steps"] == [
        [
            {"router": "x", "neighbor": "y", "interface": "eth3", "from": 1, "to": 10},
            {"router": "y", "neighbor": "x", "interface": "eth0", "from": 1, "to": 3},
        ],
        [{"router": "y", "neighbor": "x", "interface": "eth0", "from": 3, "to": 10}],
    ]
    for name in "xy":
        agent = f"127.0.0.1:{manager.config.router(name).snmp.port}"
        walk = [program("snmpwalk"), "-v2c", "-c", "public", "-Oqv", agent, OSPF_IF_METRIC_VALUE]
        assert "10" in subprocess.run(walk, capture_output=True, text=True).stdout.split()
        assert "<cost>10</cost>" in get_config(manager, name)["xml"]
    found = path(manager, "x", "y")
    assert (found["observed"], found["link_state"]["cost"]) == ([["x", "w", "y"]], 4)
    assert check(manager)["verdict"] == "ok"
    assert push(manager, "x", "y", 10)["status"] == "unchanged"

    listing = cli("changes").out
    assert "applied" in listing and "x to y 1 -> 10" in listing and "trial" in listing
    assert "Confirming on y" in cli("changes", 1).out
    assert "  <interfaces " in cli("get-config", "x").out
    undone = cli("rollback", 1, "--yes")
    assert (undone.status, costs_of(lab, "x", "y")) == (0, [1, 1])
    assert "x w y  =>  x y" in undone.out
    latest = list_changes(manager)["changes"]
    assert [(each["kind"], each["reverts"]) for each in latest] == [("rollback", 1), ("push", None)]


def test_a_harmless_cost_takes_one_step_and_drift_is_noticed(lab, manager):
    result = push(manager, "u", "x", 10)
    assert (result["status"], len(result["steps"]), result["direct_loop"]) == ("applied", 1, None)
    pushed_at = parse_time("now")
    lab.cost("u", "x", 7, one_way=True)
    lab.settle()
    (drift,) = poll_and_check(manager)["findings"]
    assert (drift["kind"], drift["routers"]) == ("drift", ["u"])
    assert "has cost 7, but change 1 set 10" in drift["message"]
    assert check(manager, pushed_at)["findings"] == []

    assert "--force" in plan_rollback(manager, 1, USUAL).refusal
    assert plan_rollback(manager, 1, PushOptions(force=True)).status == "planned"
    accepted = apply_plan(manager, plan_push(manager, [LinkRequest("u", "x", 7, None)], USUAL))
    assert (accepted["status"], kinds(manager)) == ("unchanged", [])


def test_nothing_changes_on_a_dry_run_or_with_nobody_to_ask(lab, manager, cli):
    dry = cli(*X_Y, "--dry-run")
    assert dry.status == 0
    assert all(text in dry.out for text in ("+   cost 10", "x y z  =>  x w y z", "w -> y -> w"))
    unasked = cli(*X_Y, "--json")
    assert (unasked.status, unasked.json["status"]) == (1, "refused")
    assert "--yes" in unasked.json["message"]
    assert (costs_of(lab, "x", "y"), list_changes(manager)["changes"]) == ([1, 1], [])


@pytest.mark.parametrize(("answer", "status", "costs"), [(b"\n", 1, [1, 1]), (b"y\n", 0, [10, 1])])
def test_at_a_terminal_it_asks(lab, cli, monkeypatch, answer, status, costs):
    far, near = pty.openpty()
    with open(far, "wb", buffering=0) as keyboard, open(near) as terminal:
        keyboard.write(answer)
        monkeypatch.setattr("sys.stdin", terminal)
        ran = cli(*X_Y, "--one-way")
    assert "Apply this plan?" in ran.err
    assert (ran.status, costs_of(lab, "x", "y")) == (status, costs)


def test_a_file_of_many_links(lab, manager, cli, tmp_path):
    file = tmp_path / "costs.yaml"
    file.write_text(
        "links:\n- {ends: [y, z], cost: 10}\n- {ends: [w, u], cost: [1, keep]}\n"
        "- {ends: [v, w], cost: [3, 4]}\n"
    )
    result = cli("push-config", file, "--yes", "--json").json
    assert result["status"] == "applied"
    assert [costs_of(lab, *ends) for ends in ("yz", "uw", "vw")] == [[10, 10], [5, 1], [3, 4]]
    for moved in result["paths"][:5]:
        assert (
            sorted(path(manager, moved["source"], moved["destination"])["observed"])
            == moved["after"]
        )
    assert check(manager)["verdict"] == "ok"


def test_a_dry_run_polls_only_if_what_is_stored_is_stale(lab, manager):
    def planned_from():
        plan = plan_push(manager, [LinkRequest("u", "w", 9, 9)], PushOptions(dry_run=True))
        return plan_json(plan)["costs"][0]["from"]

    manager.config = manager.config.model_copy(update={"poll_interval": 3600})
    assert planned_from() == 5
    lab.cost("u", "w", 6)
    assert planned_from() == 5
    manager.config = manager.config.model_copy(update={"poll_interval": 0})
    assert planned_from() == 6


def test_a_plan_that_the_network_has_outrun_is_refused(lab, manager):
    plan = plan_push(manager, [LinkRequest("x", "y", 10, 10)], USUAL)
    plan = replace(plan, made_at=plan.made_at - 60)
    lab.cost("x", "w", 9)
    lab.settle()
    result = apply_plan(manager, plan)
    assert (result["status"], costs_of(lab, "x", "y")) == ("refused", [1, 1])
    assert "has changed since" in result["message"]


def test_others_see_a_running_change_and_may_neither_recover_it_nor_start_one(lab, manager, cli):
    seen = {}

    def meanwhile():
        seen["running"], seen["shown"] = running_change(manager), show_change(manager, 1)
        seen["second"] = push(manager, "u", "w", 9)
        seen["findings"] = check(manager)["findings"]
        seen["cli"] = cli(*X_Y, "--yes", "--json")
        with pytest.raises(BusyError):
            recover(manager)

    assert push(manager, "x", "y", 10, at("Step 2", meanwhile))["status"] == "applied"
    assert seen["running"].ports == {("x", "eth3"), ("y", "eth0")}
    assert not seen["running"].may_loop
    assert [seen["shown"][key] for key in ("status", "phase", "step")] == [
        "running",
        "committing",
        2,
    ]
    assert seen["second"]["status"] == seen["cli"].json["status"] == "refused"
    assert "Change 1" in seen["cli"].json["message"] and seen["findings"] == []
    assert (costs_of(lab, "x", "y"), costs_of(lab, "u", "w")) == ([10, 10], [5, 5])
    assert running_change(manager) is None and running_change(manager, grace=600).id == 1


def test_a_loop_with_a_static_route_is_foreseen(lab, manager):
    lab.route("w", "z", "y")
    try:
        result = push(manager, "y", "z", 10)
        assert (result["status"], costs_of(lab, "y", "z")) == ("refused", [2, 2])
        assert "would leave a fault" in result["message"]
    finally:
        lab.remove_route("w", "z")


def test_a_new_fault_rolls_the_change_back_from_its_last_step(lab, manager, monkeypatch):
    monkeypatch.setattr("netmgr.service.convergence.FAULT_SECONDS", 0)
    try:
        result = push(manager, "y", "z", 10, at("Step 2", lambda: lab.route("w", "z", "y")))
    finally:
        lab.remove_route("w", "z")
    assert (result["status"], costs_of(lab, "y", "z")) == ("rolled-back", [2, 2])
    assert "A new fault appeared" in result["message"]
    undoing = [e["message"] for e in show_change(manager, 1)["events"] if "Setting" in e["message"]]
    assert [text.split(", ")[0].split(" ", 3)[3] for text in undoing] == ["10 -> 5", "5 -> 2"]
    with pytest.raises(InputError, match="is rolled-back"):
        plan_rollback(manager, 1, USUAL)


def test_routes_that_are_not_as_predicted_roll_the_change_back(lab, manager):
    result = push(manager, "u", "x", 10, at("Step 1", lambda: lab.cost("u", "w", 1)), timeout=2)
    assert (result["status"], costs_of(lab, "u", "x")) == ("rolled-back", [1, 1])
    assert "After 2 s" in result["message"]


def test_drain_and_undrain(lab, manager, cli):
    lab.cost("y", "x", 2, one_way=True)
    lab.settle()
    with pytest.raises(InputError, match="was not drained"):
        plan_undrain(manager, "x", "y", USUAL)
    assert cli("drain", "x", "y", "--yes", "--json").json["status"] == "applied"
    for name, far in ("xy", "yx"):
        loopbacks = [r for r in lab.routes(name)["routes"] if r["prefix"].endswith("/32")]
        assert far not in {hop["router"] for route in loopbacks for hop in route["next_hops"]}
    assert plan_drain(manager, "y", "x", USUAL).status == "unchanged"
    assert cli("undrain", "y", "x", "--yes").status == 0
    assert (costs_of(lab, "x", "y"), kinds(manager)) == ([1, 2], [])
    assert plan_undrain(manager, "x", "y", USUAL).status == "unchanged"


def test_the_only_path_is_not_drained(lab, manager):
    lab.link("w", "z", False)
    try:
        lab.settle()
        result = apply_plan(manager, plan_drain(manager, "y", "z", PushOptions(force=True)))
        assert (result["status"], costs_of(lab, "y", "z")) == ("refused", [2, 2])
        assert "no other path" in result["message"]
        down = push(manager, "w", "z", 6)
        assert down["status"] == "applied" and "is down" in down["warnings"][0]
    finally:
        lab.link("w", "z", True)


def test_an_interior_cost_moves_the_bgp_exit_as_planned():
    with running_lab("hot-potato") as lab, manager_of(lab) as manager:
        result = push(manager, "inner", "west", 9)
        assert result["status"] == "applied"
        (moved,) = result["exits"]
        assert (moved["router"], moved["before"]["exit"], moved["after"]["exit"]) == (
            *("inner", "west", "east"),
        )
        assert "198.18.64.0/24" in moved["prefixes"]
        planned = [p for p in result["paths"] if p["destination"] == "198.18.64.0/24"]
        assert planned[0]["after"] == [["inner", "east", "far-east", "origin"]]
        assert path(manager, "inner", "198.18.64.1")["observed"] == planned[0]["after"]
        assert check(manager)["verdict"] == "ok"


def test_rip_is_stepped_and_infinity_needs_force():
    links = [{"ends": list(ends)} for ends in ("ab", "bc", "ac", "cd")]
    with running_lab({"protocol": "rip", "links": links}) as lab, manager_of(lab) as manager:
        result = push(manager, "c", "d", 3)
        assert (result["status"], len(result["steps"])) == ("applied", 2)
        refused = push(manager, "c", "d", 15)
        assert (refused["status"], costs_of(lab, "c", "d")) == ("refused", [3, 3])
        assert "beyond infinity" in refused["message"]
        assert push(manager, "c", "d", 15, force=True, direct=True)["status"] == "applied"
        assert path(manager, "a", "d")["outcome"] == "dropped"


def loops_seen(lab, work):
    """Replays the lab's own record of route changes, and counts the instants with a cycle."""
    tables = {}

    def note(router, prefix, route):
        hops = {hop["router"] for hop in route["next_hops"]} if route else set()
        tables.setdefault(prefix, {})[router] = hops - {None}

    for router in "uvwxyz":
        for route in lab.routes(router)["routes"]:
            note(router, route["prefix"], route)
    changes, loops = lab.watch(), 0
    work()
    lab.route("u", END_MARK, None)
    for change in takewhile(lambda change: change["prefix"] != END_MARK, changes):
        note(change["router"], change["prefix"], change["route"])
        if change["prefix"].endswith("/32"):
            loops += not nx.is_directed_acyclic_graph(nx.DiGraph(tables[change["prefix"]]))
    changes.close()
    lab.remove_route("u", END_MARK)
    return loops


@pytest.mark.exhaustive
def test_polling_waits_long_enough_for_routers_that_update_in_random_order():
    with running_lab("textbook", "ospf.spf_jitter=1.5") as lab, manager_of(lab) as manager:

        def there_and_back(**options):
            for cost in (10, 1) * 3:
                assert push(manager, "x", "y", cost, **options)["status"] == "applied"

        assert loops_seen(lab, there_and_back) == 0
        assert loops_seen(lab, lambda: there_and_back(direct=True)) > 0
