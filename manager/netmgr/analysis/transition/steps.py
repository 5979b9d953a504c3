"""The steps from one set of costs to another, such that no step can loop."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product

from netmgr.analysis.transition.domain import Domain, partial_states
from netmgr.analysis.transition.sweep import Sweep, furthest, sweep
from netmgr.model.changes import Costs, Port, TransientLoop

# Loops that a domain cannot see: between areas, or where BGP follows the interior costs.
WiderLoops = Callable[[Sequence[Costs]], list[TransientLoop]]

# Without split horizon a rise may go one at a time, which soon takes longer than the count itself.
MOST_DISTANCE_VECTOR_STEPS = 32
# Joining k costs in a step is checked over 2**k states, each of routers**2 routes.
_MOST_JOINED = 8
_MOST_ROUTES_CHECKED = 500_000
_MOST_JOINED_ACROSS_AREAS = 4


@dataclass(frozen=True)
class Move:
    """New costs for both ends of a point-to-point link, or for one interface.

    No destination's traffic depends on both directions of a link, so the two go side by side.
    """

    goals: Costs
    domain: Domain | None  # None: a controller puts the updates in order, or the link is down


@dataclass
class Planner:
    start: Costs
    moves: Sequence[Move]
    wider: WiderLoops | None = None
    unavoidable: list[TransientLoop] = field(default_factory=list)  # filled in by `steps`

    def steps(self) -> list[Costs]:
        """The costs that each step sets. For one link, no fewer steps would do."""
        steps: list[Costs] = []
        before_last, costs = dict(self.start), dict(self.start)
        # Falls go first: new paths open before old ones close, and no distance overshoots.
        for move in sorted(self.moves, key=self._rise):
            for number, step in enumerate(self._steps_of(move, dict(costs))):
                if number == 0 and steps and self._can_join(before_last, {**steps[-1], **step}):
                    steps[-1] = {**steps[-1], **step}
                else:
                    before_last = dict(costs)
                    steps.append(step)
                costs.update(step)
        return steps

    def direct_loop(self) -> TransientLoop | None:
        """A loop that can form if every cost is set at once."""
        goals = {port: cost for move in self.moves for port, cost in move.goals.items()}
        ends = [self.start, {**self.start, **goals}]
        for move, others in product(self.moves, ends if len(self.moves) > 1 else ends[:1]):
            for port, cost in move.goals.items():
                if move.domain and (
                    loop := sweep(move.domain, others, port).loop(self.start[port], cost)
                ):
                    return loop
        if len(goals) <= _MOST_JOINED_ACROSS_AREAS:  # few enough to try every order
            ends = partial_states(self.start, goals)
        for domain in self._domains(goals):
            if not domain.distance_vector and (loop := domain.loop_among(ends)):
                return loop
        return next(iter(self.wider(ends)), None) if self.wider else None

    def _rise(self, move: Move) -> tuple[int, int]:
        rises = [cost > self.start[port] for port, cost in move.goals.items()]
        return any(rises), all(rises)

    def _domains(self, step: Costs) -> list[Domain]:
        touched = (move.domain for move in self.moves if move.goals.keys() & step.keys())
        return [domain for domain in dict.fromkeys(touched) if domain]

    def _steps_of(self, move: Move, costs: dict[Port, int]) -> list[Costs]:
        if move.domain is None:
            return [move.goals]
        start = dict(costs)
        sweeps = {port: sweep(move.domain, costs, port) for port in move.goals}
        steps = []
        for step in self._longest_steps(move, sweeps, costs):
            steps.append(step)
            if move.domain.distance_vector and len(steps) > MOST_DISTANCE_VECTOR_STEPS:
                loops = (sweeps[port].loop(start[port], to) for port, to in move.goals.items())
                self.unavoidable += [loop for loop in loops if loop][:1]
                return [move.goals]
        return steps

    def _longest_steps(
        self, move: Move, sweeps: dict[Port, Sweep], costs: dict[Port, int]
    ) -> Iterator[Costs]:
        while left := {port: to for port, to in move.goals.items() if costs[port] != to}:
            step: Costs = {
                port: sweeps[port].furthest(costs[port], to) for port, to in left.items()
            }
            if any(step[port] == costs[port] for port in step):  # only links of cost 0 do this
                loops = (sweeps[port].loop(costs[port], to) for port, to in left.items())
                self.unavoidable += [loop for loop in loops if loop][:1]
                step = left
            elif self.wider:
                step = self._shortened(costs, step)
            yield step
            costs.update(step)

    def _shortened(self, costs: Costs, step: Costs) -> Costs:
        """As much of the step as is also safe in the wider network."""

        def part(length: int, ports: Sequence[Port] = tuple(step)) -> Costs:
            return {p: min(max(step[p], costs[p] - length), costs[p] + length) for p in ports}

        def longest(ports: Sequence[Port]) -> int:
            whole = max(abs(step[port] - costs[port]) for port in ports)
            return furthest(0, whole, lambda length: self._wider_loops(costs, part(length, ports)))

        for ports in dict.fromkeys([tuple(step), *((port,) for port in step)]):
            if length := longest(ports):
                return part(length, ports)
        self.unavoidable += self._wider_loops(costs, part(1))
        return self._shortened(costs, step)

    def _wider_loops(self, costs: Costs, step: Costs) -> list[TransientLoop]:
        given_up = {loop.destination for loop in self.unavoidable}
        loops = self.wider(partial_states(costs, step)) if self.wider else []
        return [loop for loop in loops if loop.destination not in given_up]

    def _can_join(self, costs: Costs, step: Costs) -> bool:
        if self.wider and len(step) > _MOST_JOINED_ACROSS_AREAS:
            return False
        for domain in self._domains(step):
            own = {port: cost for port, cost in step.items() if port in domain}
            if domain.distance_vector:
                if any(cost > costs[port] for port, cost in own.items()):
                    return False
            elif (
                len(own) > _MOST_JOINED
                or len(domain.graph.routers) ** 2 << len(own) > _MOST_ROUTES_CHECKED
                or domain.loop_among(partial_states(costs, own))
            ):
                return False
        return not self._wider_loops(costs, step)
