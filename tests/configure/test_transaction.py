"""Routers that lack a capability or misbehave, with a journal and a network that only listen."""

from contextlib import closing
from dataclasses import replace

import pytest

from netmgr.configure import restoring
from netmgr.configure.fleet import Fleet
from netmgr.configure.transaction import Transaction
from netmgr.errors import RefusedError, UnknownError
from netmgr.model.changes import Change, CostChange, Phase
from tests.configure.scripted import OK, SILENCE, USUAL, rpc_error
from tests.support.waiting import wait_for

RUNNING_ONLY = ["writable-running:1.0", "validate:1.1"]
NO_CONFIRMED_COMMIT = ["candidate:1.0"]
VERSION_1_0 = ["candidate:1.0", "confirmed-commit:1.0", "validate:1.0"]
KINDS = [USUAL, RUNNING_ONLY, NO_CONFIRMED_COMMIT, VERSION_1_0]


class Died(BaseException):
    pass


class Push:
    """eth0 of every router from 5 by way of 7 to 20."""

    patience = 1

    def __init__(self, known_hosts, *routers, interface="eth0", **settings):
        def costs(before, after):
            return tuple(CostChange(each.name, "n", interface, before, after) for each in routers)

        self.change = Change(costs=costs(5, 20), steps=(costs(5, 7), costs(7, 20)))
        self.routers, self.known_hosts, self.settings = routers, known_hosts, settings
        self.warnings, self.seen, self.at = [], [], {}

    def fleet(self):
        routers = [each.settings(**self.settings) for each in self.routers]
        return closing(Fleet(self.change.moving, routers, self.known_hosts, self.warn))

    def run(self):
        with self.fleet() as self.sessions:
            return Transaction(self.change, self.sessions, self, self).run()

    def recover(self):
        self.at = {}
        with self.fleet() as fleet:
            return restoring.recover(self.change, fleet, self, self)

    def enter(self, phase, step, message):
        self.change = replace(self.change, phase=phase, step=step)
        self.at.get(message, self.at.get((phase, step), lambda: None))()

    def keep_configured(self, configured):
        self.change = replace(self.change, configured=configured)

    def remark(self, message):
        pass

    def warn(self, message):
        self.warnings.append(message)

    def verify(self, costs, *, last, between_polls):
        between_polls()
        self.settle(costs)

    def settle(self, costs):
        self.seen.append(self.costs())

    def costs(self):
        return " ".join("/".join(each.values()) for each in self.routers)


def raising(error):
    def hook():
        raise error

    return hook


def nth_time(number, behaviour):
    calls = []

    def quirk(usual):
        calls.append(None)
        return behaviour(usual) if len(calls) == number else usual()

    return quirk


@pytest.fixture
def mixed(scripted):
    return [scripted(name, capabilities=kind) for name, kind in zip("abcd", KINDS, strict=True)]


def assert_at_rest(routers):
    for router in routers:
        assert router.before_pending is None
        wait_for(lambda router=router: not router.locks, f"{router.name}'s locks to go")


def test_routers_of_every_kind_change_together_and_the_weak_are_named(known_hosts, mixed):
    push = Push(known_hosts, *mixed)
    assert push.run().status == "applied"
    assert push.seen == ["7 7 7 7", "20 20 20 20"]
    assert [warning.split(".")[0] for warning in push.warnings] == [
        "b has no candidate datastore, so its running configuration is edited directly",
        "c has no confirmed commit",
    ]
    assert all("weaker" in warning for warning in push.warnings)
    assert mixed[1].log.index("lock") < mixed[1].log.index("edit-config")
    assert_at_rest(mixed)


@pytest.mark.parametrize("error", [RefusedError("A loop"), KeyboardInterrupt()])
def test_a_late_failure_is_undone_back_along_the_steps(known_hosts, mixed, error):
    push = Push(known_hosts, *mixed)
    push.at[Phase.VERIFYING, 2] = raising(error)
    assert push.run().status == "rolled-back"
    assert push.seen == ["7 7 7 7", "7 7 7 7", "5 5 5 5"]
    assert_at_rest(mixed)


def test_undoing_leaves_a_default_cost_to_its_default(known_hosts, mixed):
    push = Push(known_hosts, *mixed, interface="eth1")
    push.at[Phase.VERIFYING, 2] = raising(RefusedError("A loop"))
    assert push.run().status == "rolled-back"
    assert (push.seen[0], push.costs()) == ("5/7 5/7 5/7 5/7", "5 5 5 5")


def test_a_journal_that_fails_does_not_stop_the_undoing(known_hosts, mixed):
    push = Push(known_hosts, *mixed)
    push.at[Phase.COMMITTING, 2] = push.at[Phase.UNDOING, 1] = raising(UnknownError("Disk full"))
    outcome = push.run()
    assert (outcome.status, push.costs()) == ("rolled-back", "5 5 5 5")
    assert outcome.message.startswith("Disk full")


def test_a_failed_commit_leaves_neither_its_edit_nor_its_lock(scripted, known_hosts):
    good, bad = scripted("a"), scripted("b")
    bad.forgets_nothing = True
    bad.quirks["commit"] = lambda usual: rpc_error("commit check failed")
    push = Push(known_hosts, good, bad)
    outcome = push.run()
    assert (outcome.status, push.costs()) == ("rolled-back", "5 5")
    assert "b refused the commit: commit check failed" in outcome.message
    assert bad.locks == {}
    assert [cost.text for cost in bad.candidate.iter("{*}cost")] == ["5"]


@pytest.mark.parametrize("which", [1, 2, 3], ids=["first step", "last step", "confirmation"])
@pytest.mark.parametrize("victim", [0, 1])
def test_any_commit_may_be_refused(scripted, known_hosts, which, victim):
    push = Push(known_hosts, scripted("a"), scripted("b"))
    push.routers[victim].quirks["commit"] = nth_time(which, lambda usual: rpc_error("no"))
    assert (push.run().status, push.costs()) == ("rolled-back", "5 5")
    assert_at_rest(push.routers)


def test_a_cancel_that_does_nothing_is_made_up_for(scripted, known_hosts):
    push = Push(known_hosts, scripted())
    push.routers[0].quirks["cancel-commit"] = lambda usual: OK
    push.routers[0].quirks["commit"] = nth_time(3, lambda usual: rpc_error("no"))
    push.at[Phase.VERIFYING, 2] = raising(RefusedError("A loop"))
    assert (push.run().status, push.costs()) == ("rolled-back", "5")


def test_the_holder_of_a_lock_is_named(scripted, known_hosts):
    free, held = scripted("a"), scripted("b")
    held.locks["candidate"] = 99
    session = "<session-id>99</session-id><username>kim</username><source-host>::1</source-host>"
    state = f"<netconf-state><sessions><session>{session}</session></sessions></netconf-state>"
    held.quirks["get"] = lambda usual: f"<data>{state}</data>"
    outcome = Push(known_hosts, free, held).run()
    assert outcome.status == "refused"
    assert "b's candidate configuration is locked by session 99 of kim at ::1" in outcome.message
    assert "edit-config" not in free.log + held.log
    assert (free.locks, held.locks) == ({}, {"candidate": 99})


def test_a_cost_that_has_changed_since_the_plan_is_not_overwritten(scripted, known_hosts):
    router = scripted()
    next(router.running.iter("{*}cost")).text = "6"
    outcome = Push(known_hosts, router).run()
    assert (outcome.status, router.values()) == ("refused", ["6"])


def test_a_router_that_says_ok_and_does_nothing_is_caught(scripted, known_hosts):
    push = Push(known_hosts, scripted("a"), scripted("b"))
    push.routers[1].quirks["commit"] = lambda usual: OK
    outcome = push.run()
    assert (outcome.status, push.costs()) == ("rolled-back", "5 5")
    assert "b did not keep the new cost of eth0" in outcome.message


@pytest.mark.parametrize(
    ("capabilities", "which", "made", "status"),
    [
        (NO_CONFIRMED_COMMIT, 2, True, "applied"),
        (NO_CONFIRMED_COMMIT, 2, False, "rolled-back"),
        (VERSION_1_0, 2, True, "rolled-back"),
        (VERSION_1_0, 3, False, "applied"),
        (USUAL, 3, True, "applied"),
    ],
)
def test_a_commit_that_outlasts_the_timeout_is_read_back(
    scripted, known_hosts, capabilities, which, made, status
):
    push = Push(known_hosts, scripted("a"), scripted("b", capabilities=capabilities))

    def unanswered(usual):
        if made:
            usual()
        return SILENCE

    def impatient():
        session = push.sessions.editors["b"].session
        session.settings = session.settings.model_copy(update={"timeout": 1})

    push.routers[1].quirks["commit"] = nth_time(which, unanswered)
    push.at["Confirming on b" if which == 3 else (Phase.COMMITTING, 2)] = impatient
    assert push.run().status == status
    assert push.costs() == ("20 20" if status == "applied" else "5 5")
    assert_at_rest(push.routers)


@pytest.mark.parametrize(
    ("moment", "status", "costs"),
    [((Phase.VERIFYING, 2), "rolled-back", "5 5 5"), ("Confirming on c", "applied", "20 20 20")],
)
def test_recovery_stops_a_timer_that_outlived_its_session(
    scripted, known_hosts, moment, status, costs
):
    kinds = zip("abc", [RUNNING_ONLY, VERSION_1_0, VERSION_1_0], strict=True)
    push = Push(known_hosts, *(scripted(name, capabilities=kind) for name, kind in kinds))
    push.at[moment] = raising(Died())
    with pytest.raises(Died):
        push.run()
    assert push.routers[2].before_pending is not None
    assert (push.recover().status, push.costs()) == (status, costs)
    assert_at_rest(push.routers)


def test_recovery_leaves_alone_what_someone_has_set_since(scripted, known_hosts):
    push = Push(known_hosts, *(scripted(name, capabilities=RUNNING_ONLY) for name in "ab"))
    push.at[Phase.VERIFYING, 1] = raising(Died())
    with pytest.raises(Died):
        push.run()
    next(push.routers[1].running.iter("{*}cost")).text = "99"
    outcome = push.recover()
    assert (outcome.status, push.costs()) == ("rolled-back", "5 99")
    assert "someone has changed it since: b eth0" in outcome.message


def test_only_a_confirmed_change_is_saved_to_startup(scripted, known_hosts):
    router = scripted(capabilities=[*USUAL, "startup:1.0"])
    push = Push(known_hosts, router)
    push.at[Phase.VERIFYING, 2] = raising(RefusedError("A loop"))
    push.run()
    assert "copy-config" not in router.log
    Push(known_hosts, router).run()
    assert [cost.text for cost in router.startup.iter("{*}cost")] == ["20"]


def test_a_timer_is_put_off_while_a_long_change_goes_on(scripted, known_hosts):
    push = Push(known_hosts, scripted())

    def nearly_due():
        push.sessions.editors["a"].reverts_at = 1

    push.at[Phase.VERIFYING, 1] = nearly_due
    assert push.run().status == "applied"
    commits = [each for each in push.routers[0].requests if each.tag.endswith("}commit")]
    assert [each.find("{*}confirmed") is not None for each in commits] == [True, True, True, False]
