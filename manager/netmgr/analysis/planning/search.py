"""Integer costs that lower the highest utilisation.

This is Fortz and Thorup's local search ("Internet traffic engineering by optimizing OSPF weights",
2000). A move changes one interface's cost, by choice to a value at which paths tie and so share
the load. Annealing, in rounds, takes the search out of local minima.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netmgr.analysis.graph import Floats
from netmgr.analysis.planning.moves import Moves, Pivot, Setting
from netmgr.analysis.planning.network import Network
from netmgr.model.changes import HIGHEST_COST

# Effort is counted, not timed, so that a seed always gives the same result. One step is one unit,
# and more in a large network. A modest machine does this many in about half a second.
EFFORT_PER_SECOND = 450
_CELLS_PER_UNIT = 7000

_NEAR_ENOUGH = 1.002  # of the lower bound
_WORTH_IT = 0.999  # a later round, which changes more links, must gain this much
_STEPS_PER_PORT = 40
_FRUITLESS_ROUNDS = 8
_HOT, _COLD = 0.02, 0.001  # as fractions of the highest utilisation
_FRESH_COST, _FRESH_RANGE = 7, 20
_COSTS_TRIED = 8

# Takes the fraction done and the best utilisation so far; returns whether to go on.
Watcher = Callable[[float, float], bool]


@dataclass(frozen=True)
class Found:
    costs: Floats  # by port
    steps: int
    stopped: str  # "at-bound", "no-gain", "budget", or "interrupted" by the watcher


def search_costs(
    network: Network,
    demands: Floats,
    bound: float,
    *,
    effort: float,
    seed: int = 0,
    max_changes: int | None = None,
    watcher: Watcher = lambda done, best: True,
) -> Found:
    """Never worse than today's costs, under which `demands` must all be routable."""
    return _Search(network, demands, bound, effort, seed, max_changes, watcher).run()


class _Search:
    def __init__(
        self,
        network: Network,
        demands: Floats,
        bound: float,
        effort: float,
        seed: int,
        max_changes: int | None,
        watcher: Watcher,
    ) -> None:
        self._moves = Moves(network, demands)
        self._bound, self._effort, self._watcher = bound, effort, watcher
        self._random = np.random.default_rng(seed)
        self._today = self._best = self._moves.setting(network.port_costs)
        self._free = np.flatnonzero(np.isfinite(network.port_costs))
        self._cable_of = network.cable_of
        self._max_changes = max_changes
        self._highest = min(HIGHEST_COST, network.infinity - 1)
        self._steps = 0
        self._stopped = ""

    def run(self) -> Found:
        fruitless = rounds = 0
        while not self._must_stop():
            before = _peak(self._best)
            self._anneal(*self._start(rounds))
            rounds += 1
            fruitless = 0 if _peak(self._best) < before else fruitless + 1
            if fruitless == _FRUITLESS_ROUNDS:
                self._stopped = self._stopped or "no-gain"
        return Found(self._without_needless_changes(self._best).costs, self._steps, self._stopped)

    @property
    def _done(self) -> float:
        return (self._steps + self._moves.work / _CELLS_PER_UNIT) / self._effort

    def _must_stop(self) -> bool:
        if not self._stopped:
            if _peak(self._best) <= self._bound * _NEAR_ENOUGH:
                self._stopped = "at-bound"
            elif self._done >= 1 or self._max_changes == 0:
                self._stopped = "budget"
            elif not self._watcher(self._done, _peak(self._best)):
                self._stopped = "interrupted"
        return bool(self._stopped)

    def _start(self, rounds: int) -> tuple[Setting, float]:
        """Where a round begins, and the highest cost that it may use."""
        today = self._today
        if self._max_changes is not None:
            longest = self._moves.longest_path(today)
            return self._best if rounds % 2 else today, min(
                self._highest, 2 * longest + _FRESH_RANGE
            )
        if rounds:
            # Equal costs in mid-range leave room to go both ways.
            fresh = self._moves.setting(np.where(np.isfinite(today.costs), _FRESH_COST, np.inf))
            if self._highest >= _FRESH_RANGE and self._moves.keeps_routes(fresh):
                return fresh, _FRESH_RANGE
        return today, min(self._highest, max(_FRESH_RANGE, 3 * today.costs[self._free].max()))

    def _anneal(self, now: Setting, highest: float) -> None:
        steps, begun = _STEPS_PER_PORT * len(self._free), self._done
        to_beat = _peak(self._best) * _WORTH_IT
        for step in range(steps):
            if self._must_stop():
                return
            progress = max(step / steps, (self._done - begun) / (1 - begun))
            self._steps += 1
            port = self._choose_port(now)
            base = self._with_room_for(now, port)
            pivot = self._moves.pivot(base, port)
            trial = self._moves.try_costs(base, pivot, self._costs_to_try(base, pivot, highest))
            peaks = trial.utilizations.max(axis=0)
            if peaks.min() < to_beat:
                record = self._moves.take(base, trial, int(peaks.argmin()))
                if self._moves.keeps_routes(record):
                    self._best, to_beat = record, _peak(record) * (1 - 1e-9)
            choice = self._draw(
                np.column_stack([trial.utilizations, now.utilizations]), progress, base is now
            )
            if choice < len(trial.costs):
                chosen = self._moves.take(base, trial, choice)
                now = chosen if self._moves.keeps_routes(chosen) else now

    def _draw(self, utilizations: Floats, progress: float, skip_last: bool) -> int:
        """One of the columns, the likelier the better. The last stands for staying put."""
        # A high power of the utilisations tracks their maximum, but also rewards relief of others.
        power = 12 * 4**progress
        peaks = utilizations.max(axis=0)
        badness = np.log(peaks) + np.log(((utilizations / peaks) ** power).sum(axis=0)) / power
        temperature = _HOT * (_COLD / _HOT) ** progress
        luck = self._random.gumbel(size=len(badness)) - badness / temperature
        return int((luck[:-1] if skip_last else luck).argmax())

    def _choose_port(self, now: Setting) -> int:
        draw = self._random.random()
        if draw < 0.2:
            return int(now.utilizations.argmax())
        ports = self._free
        if self._max_changes is not None and draw < 0.4 and len(cables := self._changed(now)):
            ports = ports[self._cable_of[ports] == cables[self._random.integers(len(cables))]]
        return int(ports[self._random.integers(len(ports))])

    def _costs_to_try(self, now: Setting, pivot: Pivot, highest: float) -> Floats:
        """Those at which paths tie, and one from each gap between them, near the present cost."""
        cost = now.costs[pivot.port]
        highest = max(highest, cost)
        ties = np.unique(pivot.ties[(pivot.ties >= 1) & (pivot.ties <= highest)])
        edges = np.concatenate([[0], ties, [highest + 1]])
        gaps = edges[1:] - edges[:-1] - 1
        inside = edges[:-1] + 1 + np.floor(self._random.random(len(gaps)) * gaps)
        costs = np.sort(np.concatenate([ties, inside[gaps > 0]]))
        if len(costs) > _COSTS_TRIED and self._random.random() < 0.2:
            return np.append(self._random.choice(costs, _COSTS_TRIED, replace=False), cost)
        middle = int(costs.searchsorted(cost))
        return costs[max(0, middle - _COSTS_TRIED // 2) : middle + _COSTS_TRIED // 2 + 1]

    def _changed(self, now: Setting) -> list[int]:
        return sorted(set(self._cable_of[now.costs != self._today.costs].tolist()))

    def _with_room_for(self, now: Setting, port: int) -> Setting:
        """At the limit of changes, another link has to be given up first."""
        if self._max_changes is None:
            return now
        changed = self._changed(now)
        if len(changed) < self._max_changes or self._cable_of[port] in changed:
            return now
        for other in np.flatnonzero(self._cable_of == changed[self._random.integers(len(changed))]):
            if now.costs[other] != self._today.costs[other]:
                now = self._moves.with_cost(now, int(other), self._today.costs[other])
        return now

    def _without_needless_changes(self, best: Setting) -> Setting:
        """Each cost goes back to today's, or else as near to it as does no harm."""
        limit = _peak(best) * (1 + 1e-9)
        for _ in range(3):
            start = best
            for port in np.flatnonzero(best.costs != self._today.costs).tolist():
                if not self._watcher(1, _peak(best)):
                    self._stopped = "interrupted"
                    return best
                costs = np.linspace(self._today.costs[port], best.costs[port], 2 * _COSTS_TRIED)
                trial = self._moves.try_costs(best, self._moves.pivot(best, port), costs.round())
                harmless = int((trial.utilizations.max(axis=0) <= limit).argmax())
                nearer = self._moves.take(best, trial, harmless)
                if _peak(nearer) <= limit and self._moves.keeps_routes(nearer):
                    best = nearer
            if np.array_equal(best.costs, start.costs):
                break
        return best


def _peak(setting: Setting) -> float:
    return float(setting.utilizations.max(initial=0))
