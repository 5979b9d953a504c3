from itertools import pairwise
from random import Random

from netmgr.service.schedule import Schedule


def poll_times(seconds, traps):
    schedule, times = Schedule(Random(1)), {"a": [], "b": []}
    schedule.set_routers(times, 30, 0)
    for now in (tick / 10 for tick in range(seconds * 10)):
        if traps:
            schedule.want("a", now)
        for name in schedule.take_due(now, busy=()):
            times[name].append(now)
    return times


def test_polls_drift_apart_and_are_never_further_apart_than_the_interval():
    times = poll_times(600, traps=False)
    assert all(25 < later - earlier <= 30.1 for earlier, later in pairwise(times["a"]))
    assert times["a"][1:] != times["b"][1:]


def test_a_storm_of_traps_is_coalesced():
    times = poll_times(100, traps=True)
    assert (times["a"][1] <= 0.3, 100 <= len(times["a"]) <= 111, len(times["b"])) == (True, True, 4)


def test_a_trap_during_a_poll_brings_another_after_it():
    schedule = Schedule(Random(1))
    schedule.set_routers(["a"], 30, 0)
    schedule.take_due(0, busy=())
    schedule.want("a", 0.5)
    assert (schedule.take_due(1, busy=["a"]), schedule.take_due(2, busy=())) == ([], ["a"])
