import subprocess
import sys
from dataclasses import replace

from netmgr.model.changes import Change, ChangeEvent, ChangeStatus, CostChange, Outcome, Phase
from netmgr.store.changes import Changes
from tests.support.waiting import wait_for

HOLDER = """
import sys
from netmgr.store.change_lock import ChangeLock
from netmgr.store.database import Database
with ChangeLock(Database(sys.argv[1])).claim() as ours:
    print(ours, flush=True)
    sys.stdin.read()
"""


def record(journal, cost, status, at, **fields):
    costs = (CostChange("x", "y", "eth0", 1, cost),)
    change = journal.begin(Change(costs=costs, steps=(costs,), **fields))
    journal.finish(change.id, Outcome(status, ""), ChangeEvent(at, Phase.DONE, 1, ""))
    return change


def test_a_change_comes_back_as_it_was_written(database):
    journal = Changes(database)
    x, y = CostChange("x'; --", "y", "é0", 1, 9), CostChange("y", "x'; --", "e1", 2, 9, "rip")
    steps = (replace(x, after=3), y), (replace(x, before=3),)
    planned = Change(costs=(x, y), steps=steps, to_default=frozenset({y.port}), comment="a\0b")
    change = journal.begin(planned)
    journal.keep_configured(change.id, {x.port: None, y.port: 2})
    journal.note(change.id, event := ChangeEvent(5.0, Phase.VERIFYING, 1, "hm"))
    expected = replace(change, configured={x.port: None, y.port: 2}, comment="a\ufffdb")
    assert journal.unfinished() == [replace(expected, phase=Phase.VERIFYING, step=1)]
    assert journal.events(change.id) == [event]
    assert journal.get(change.id + 1) is journal.get(2**70) is None


def test_the_pushed_cost_is_that_of_the_last_change_that_took_effect(database):
    journal = Changes(database)
    record(journal, 5, ChangeStatus.APPLIED, 10)
    record(journal, 6, ChangeStatus.ROLLED_BACK, 20)
    record(journal, 7, ChangeStatus.UNCHANGED, 30)
    record(journal, 8, ChangeStatus.ABANDONED, 40)
    last = record(journal, 9, ChangeStatus.APPLIED, 50, to_default=frozenset({("x", "eth0")}))
    pushed = [[each.cost.after for each in journal.pushed_costs(at)] for at in range(5, 60, 10)]
    assert pushed == [[], [5], [5], [7], [], []]
    assert journal.last_applied_to(("x", "eth0")).id == last.id
    assert [each.id for each in journal.latest(2, before=last.id)] == [last.id - 1, last.id - 2]


def test_the_lock_is_one_process_s_until_it_is_killed(database):
    lock = Changes(database).lock
    database.open()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOLDER, database.url], **pipes) as holder:
        assert holder.stdout.readline() == "True\n"
        with lock.claim() as ours:
            assert lock.held() and not ours
        holder.kill()
    wait_for(lambda: not lock.held(), "the lock to be freed")
    with lock.claim() as ours:
        assert lock.held() and ours
    assert not lock.held()
