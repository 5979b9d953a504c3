"""Locks, the candidate and confirmed commits, in virtual time."""

from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netmgr_agents.netconf import names
from netmgr_agents.netconf.merge import rebase
from netmgr_agents.netconf.server import Server
from netmgr_yang import YangError
from tests.support.netconf import DirectClient, MemoryBackend, cost_xml, ospf_config

TRIAL = "<commit><confirmed/><confirm-timeout>60</confirm-timeout></commit>"
LASTING = TRIAL.replace("</commit>", "<persist>tøken</persist></commit>")
TOKEN = "<persist-id>tøken</persist-id>"


class Bench(SimpleNamespace):
    def __init__(self):
        self.now = 0.0
        self.backend = MemoryBackend(ospf_config({"a": 1, "b": 2}))
        self.server = Server(self.backend, lambda: self.now)
        self.ann, self.bob = DirectClient(self.server, "ann"), DirectClient(self.server, "bob")

    @property
    def costs(self):
        return self.backend.cost("a"), self.backend.cost("b")

    def wait(self, seconds):
        self.now += seconds
        self.server.datastores.tick()

    def change(self, name, cost, commit=TRIAL):
        assert self.ann.edit(cost_xml(name, cost), "candidate").ok
        self.ann.do(commit)


@pytest.fixture
def bench():
    return Bench()


def test_the_candidate_takes_effect_at_commit_and_not_before(bench):
    assert bench.ann.edit(cost_xml("a", 5), "candidate").ok
    assert bench.costs == (1, 2)
    assert bench.bob.get_config("candidate").texts("cost") == ["5", "2"]
    bench.ann.do("<commit/>")
    assert bench.costs == (5, 2)
    bench.ann.edit(cost_xml("a", 6), "candidate")
    bench.ann.do("<discard-changes/>")
    bench.ann.do("<commit/>")
    assert bench.costs == (5, 2)


def test_an_invalid_candidate_may_be_held_but_not_committed(bench):
    assert bench.ann.edit(cost_xml("nowhere", 5), "candidate").ok
    for request in ("<validate><source><candidate/></source></validate>", "<commit/>"):
        reply = bench.ann.call(request)
        assert (reply.error, reply.text("error-app-tag")) == ("data-missing", "instance-required")
    path = reply.root.find(".//{*}error-path")
    prefixes = {prefix: uri for prefix, uri in path.nsmap.items() if prefix}
    held = bench.ann.get_config("candidate").data
    assert [each.text for each in held.xpath("." + path.text, namespaces=prefixes)] == ["nowhere"]
    assert bench.backend.config == ospf_config({"a": 1, "b": 2})


def test_test_options(bench):
    def tried(name, target, option):
        return bench.ann.edit(cost_xml(name, 5), target, f"<test-option>{option}</test-option>")

    assert tried("a", "running", "test-only").ok
    assert tried("nowhere", "candidate", "test-only").error == "data-missing"
    assert tried("nowhere", "candidate", "test-then-set").error == "data-missing"
    assert tried("nowhere", "running", "set").error == "data-missing"
    assert bench.ann.get_config("candidate").texts("cost") == ["1", "2"]


@pytest.mark.parametrize(
    ("option", "costs"),
    [("stop-on-error", (1, 2)), ("rollback-on-error", (1, 2)), ("continue-on-error", (5, 7))],
)
def test_error_options(bench, option, costs):
    change = cost_xml("a", 5) + cost_xml("b", 0) + cost_xml("b", 7)
    reply = bench.ann.edit(change, "running", f"<error-option>{option}</error-option>")
    assert (reply.texts("error-tag"), reply.ok, bench.costs) == (["invalid-value"], False, costs)


def test_copy_config(bench):
    def copy(source, target):
        where = f"<target><{target}/></target><source>{source}</source>"
        return bench.ann.call(f"<copy-config>{where}</copy-config>")

    saved = bench.ann.get_config().raw.decode().partition("<data>")[2].partition("</data>")[0]
    bench.ann.edit(cost_xml("a", 5), "candidate")
    assert (copy("<candidate/>", "running").ok, bench.costs) == (True, (5, 2))
    assert (copy(f"<config>{saved}</config>", "running").ok, bench.costs) == (True, (1, 2))
    bench.ann.edit(cost_xml("a", 6), "candidate")
    assert copy("<running/>", "candidate").ok
    assert bench.ann.get_config("candidate").texts("cost") == ["1", "2"]
    assert copy("<running/>", "running").error == "invalid-value"
    assert copy(f"<config>{cost_xml('a', 1)}</config>", "running").error == "data-missing"
    assert bench.ann.lock("running", "delete-config").error == "invalid-value"


@pytest.mark.parametrize("target", ["running", "candidate"])
def test_a_lock_keeps_others_out_and_names_its_holder(bench, target):
    assert bench.ann.lock(target).ok
    denied = bench.bob.lock(target)
    assert (denied.error, denied.text("session-id")) == ("lock-denied", str(bench.ann.id))
    assert "ann" in denied.text("error-message")
    assert bench.ann.lock(target).error == "lock-denied"
    assert bench.bob.edit(cost_xml("a", 5), target).error == "in-use"
    assert bench.bob.call("<commit/>").error == "in-use"
    assert bench.bob.lock(target, "unlock").error == "lock-denied"
    assert bench.bob.do("<get/>").text("locked-by-session") == str(bench.ann.id)
    assert bench.ann.lock(target, "unlock").ok
    assert bench.ann.lock(target, "unlock").error == "operation-failed"
    assert bench.bob.edit(cost_xml("a", 5), target).ok


def test_a_changed_candidate_cannot_be_locked_and_unlocking_discards(bench):
    bench.bob.edit(cost_xml("a", 5), "candidate")
    assert bench.ann.lock("candidate").error == "lock-denied"
    bench.ann.do("<discard-changes/>")
    assert bench.ann.lock("candidate").ok
    bench.ann.edit(cost_xml("a", 6), "candidate")
    assert bench.bob.call("<discard-changes/>").error == "in-use"
    bench.ann.lock("candidate", "unlock")
    assert bench.bob.get_config("candidate").texts("cost") == ["1", "2"]


ENDINGS = {
    "dropped": lambda bench: bench.ann.drop(),
    "closed": lambda bench: bench.ann.do("<close-session/>"),
    "killed": lambda bench: bench.bob.do(
        f"<kill-session><session-id>{bench.ann.id}</session-id></kill-session>"
    ),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_session_that_ends_frees_its_locks_and_undoes_its_commit(bench, ending):
    assert bench.ann.lock("running").ok and bench.ann.lock("candidate").ok
    bench.change("a", 5)
    bench.ann.edit(cost_xml("b", 6), "candidate")
    ENDINGS[ending](bench)
    assert (bench.costs, bench.ann.hung_up) == ((1, 2), ending == "killed")
    assert bench.bob.lock("running").ok and bench.bob.lock("candidate").ok
    assert bench.bob.get_config("candidate").texts("cost") == ["1", "2"]


def test_a_session_cannot_kill_itself_or_nobody(bench):
    for number in (bench.ann.id, 99, "x"):
        reply = bench.ann.call(f"<kill-session><session-id>{number}</session-id></kill-session>")
        assert reply.error == "invalid-value"


def test_follow_ups_restart_the_timer_and_all_go_back_to_the_beginning(bench):
    bench.change("a", 5)
    bench.wait(59)
    bench.change("b", 6)
    bench.ann.edit(cost_xml("a", 7))
    bench.wait(59)
    assert bench.costs == (7, 6)
    bench.wait(1)
    assert bench.costs == (1, 2)
    assert bench.ann.get_config("candidate").texts("cost") == ["1", "2"]


def test_a_confirmed_change_stays(bench):
    bench.change("a", 5)
    assert bench.bob.call("<commit/>").error == "in-use"
    assert bench.bob.call("<cancel-commit/>").error == "in-use"
    assert bench.bob.lock("running").error == "lock-denied"
    assert bench.bob.edit(cost_xml("b", 9)).error == "in-use"
    bench.ann.do("<commit/>")
    bench.ann.drop()
    bench.wait(1000)
    assert bench.costs == (5, 2)


def test_cancel_commit(bench):
    assert bench.ann.call("<cancel-commit/>").error == "operation-failed"
    bench.change("a", 5)
    bench.ann.do("<cancel-commit/>")
    assert bench.costs == (1, 2)


@pytest.mark.parametrize(("verb", "costs"), [("commit", (5, 2)), ("cancel-commit", (1, 2))])
def test_a_persistent_commit_outlives_its_session_and_obeys_its_token(bench, verb, costs):
    bench.change("a", 5, LASTING)
    assert bench.ann.call(f"<{verb}/>").error == "in-use"
    bench.ann.drop()
    assert bench.bob.call(f"<{verb}><persist-id>no</persist-id></{verb}>").error == "invalid-value"
    bench.bob.do(TRIAL.replace("</commit>", f"{TOKEN}</commit>"))
    bench.bob.drop()
    assert bench.costs == (5, 2)
    DirectClient(bench.server).do(f"<{verb}>{TOKEN}</{verb}>")
    bench.wait(1000)
    assert bench.costs == costs


def test_a_late_confirmation_is_refused_even_if_the_timer_has_not_fired(bench):
    bench.change("a", 5, LASTING)
    bench.now += 60
    assert bench.ann.call(f"<commit>{TOKEN}</commit>").error == "invalid-value"
    assert bench.costs == (1, 2)


def test_a_timeout_without_confirmed_is_not_taken_for_a_final_commit(bench):
    bench.ann.edit(cost_xml("a", 5), "candidate")
    assert bench.ann.call(TRIAL.replace("<confirmed/>", "")).error == "missing-element"
    assert bench.costs == (1, 2)


def test_a_refused_commit_leaves_all_as_it_was(bench):
    bench.ann.edit(cost_xml("a", 5), "candidate")
    bench.backend.refuse_write = "no room"
    assert bench.ann.call(TRIAL).text("error-message") == "no room"
    assert (bench.costs, bench.server.datastores.deadline()) == ((1, 2), None)
    assert bench.ann.get_config("candidate").texts("cost") == ["5", "2"]


def test_an_undo_that_fails_is_tried_again(bench):
    bench.change("a", 5)
    bench.backend.refuse_write = "busy"
    bench.ann.drop()
    bench.wait(30)
    bench.backend.refuse_write = None
    assert bench.costs == (5, 2)
    bench.wait(30)
    assert bench.costs == (1, 2)


def test_a_commit_that_fails_half_way_is_undone(bench):
    def fail_half_way(config):
        bench.backend.config, bench.backend.on_write = ospf_config({"a": 5, "b": 2}), None
        raise YangError("operation-failed", "gone")

    bench.backend.on_write = fail_half_way
    bench.ann.edit(cost_xml("a", 5) + cost_xml("b", 6), "candidate")
    assert bench.ann.call("<commit/>").error == "operation-failed"
    bench.wait(0)
    assert bench.costs == (1, 2)


def test_a_change_at_the_console_survives_a_commit_and_its_undo(bench):
    bench.ann.edit(cost_xml("a", 5), "candidate")
    bench.backend.config = ospf_config({"a": 1, "b": 8})
    bench.ann.do(TRIAL)
    assert bench.costs == (5, 8)
    bench.backend.config = ospf_config({"a": 5, "b": 9})
    bench.wait(60)
    assert bench.costs == (1, 9)


COSTS = st.dictionaries(st.sampled_from("abcd"), st.integers(1, 3), min_size=1)


@settings(max_examples=200)
@given(COSTS, COSTS, COSTS)
def test_rebasing_against_a_dict(old, ours, new):
    merged = rebase(*map(ospf_config, (old, ours, new)))
    wanted = {n: new.get(n) if ours.get(n) == old.get(n) else ours.get(n) for n in "abcd"}
    found = {name: entry["cost"] for name, entry in names.ospf_interfaces(merged).items()}
    assert found == {name: cost for name, cost in wanted.items() if cost}
