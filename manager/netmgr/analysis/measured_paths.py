"""Is a measured path one that the stored tables allow, and if not, where do the two part?"""

from collections.abc import Sequence
from dataclasses import dataclass

from netmgr.analysis.forwarding.owners import Owners, address_of
from netmgr.analysis.forwarding.trace import Hop, Outcome, trace
from netmgr.errors import UnknownError
from netmgr.model.routes import Address
from netmgr.model.snapshot import Snapshot


@dataclass(frozen=True, slots=True)
class Comparison:
    matches: bool | None  # None: the tables cannot say
    reason: str = ""
    ttl: int | None = None  # the first hop that differs
    router: str | None = None  # the last that the probes surely reached before it
    leaves: bool = False  # the managed network, as the tables say it should


class PathJudge:
    """For one destination. A silent hop may be any router that the tables allow there."""

    def __init__(self, snapshot: Snapshot, destination: Address, owners: Owners) -> None:
        self._snapshot = snapshot
        self._destination = destination
        self._owners = owners
        self._hops: dict[str, Hop] = {}

    def compare(
        self, source: str | None, hops: Sequence[Address | None], ending: str
    ) -> Comparison:
        """`hops` answered TTL 1, 2 and so on. `ending` is that of a probe's MeasuredPath."""
        here = {source} if source else set()
        last = source
        for ttl, address in enumerate(hops, start=1):
            holders = set(self._owners.of(address)) if address else set()
            is_final = ttl == len(hops) and ending in ("reached", "unreachable")
            if not here:  # on the way from this host to the first managed router
                if len(holders) == 1:
                    here, last = holders, min(holders)
                continue
            if is_final and holders & here:
                break  # the router that the probes were at speaks again, to end them
            onward = {name for each in here for name in self._hop(each).next_routers}
            if address is None and onward:
                here = onward
            elif taken := holders & onward or self._unlisted_branches(here, holders):
                here, last = taken, min(taken)
            else:
                return self._judge_departure(here, last, ttl, address, holders)
        if not here or last is None:
            return Comparison(None, "no managed router is on the path")
        return self._judge_ending(source, here, last, len(hops), ending)

    def _hop(self, name: str) -> Hop:
        if name not in self._hops:
            self._hops.update(trace(self._snapshot, name, self._destination, limit=1).hops)
        return self._hops[name]

    def _endings(self, routers: set[str]) -> set[Outcome]:
        return {ending for name in routers for ending in self._hop(name).endings}

    def _unlisted_branches(self, here: set[str], holders: set[str]) -> set[str]:
        """Some agents list one of several equal-cost next hops; the others must be computed."""
        found = set()
        for name in here:
            if holders and not self._snapshot.routers[name].system.lists_all_next_hops:
                from netmgr.analysis.computed_paths import computed_paths

                computed = computed_paths(self._snapshot, name, self._destination).link_state
                equal = {path[1] for path in computed.paths if path[1:]} if computed else set()
                routed = not any(route.protocol == "static" for route in self._hop(name).routes)
                if routed and equal.intersection(self._hop(name).next_routers):
                    found |= equal & holders
        return found

    def _judge_departure(
        self, here: set[str], last: str | None, ttl: int, address: Address | None, holders: set[str]
    ) -> Comparison:
        endings = self._endings(here)
        if Outcome.UNKNOWN in endings:
            return self._blind(here)
        if Outcome.LEAVES in endings:
            return Comparison(True, f"it leaves the managed network after {last}", leaves=True)
        if Outcome.DELIVERED in endings and address in (None, self._destination):
            return Comparison(True)
        if address is not None and not holders:
            return Comparison(None, f"no managed router has the address of hop {ttl}, {address}")
        partly_listed = [
            n for n in here if not self._snapshot.routers[n].system.lists_all_next_hops
        ]
        if holders and any(self._may_hide_branch(name) for name in partly_listed):
            return Comparison(None, f"{last} lists only one of its equal-cost next hops")
        went = f"went on to {' or '.join(sorted(holders))}" if holders else "went on"
        reason = f"after {last} the probes {went}, but {self._expected(here)}"
        return Comparison(False, reason, ttl, last)

    def _may_hide_branch(self, name: str) -> bool:
        """With no link-state database there is nothing to compute the other branches from."""
        return bool(self._hop(name).next_routers) and not self._snapshot.routers[name].lsdb

    def _judge_ending(
        self, source: str | None, here: set[str], last: str, length: int, ending: str
    ) -> Comparison:
        endings = self._endings(here)
        if ending in ("loop", "too-far") or (ending == "reached" and Outcome.DELIVERED in endings):
            return Comparison(True)
        if Outcome.UNKNOWN in endings:
            return self._blind(here)
        if ending == "reached":
            reason = f"{last} answered for {self._destination}, but {self._expected(here)}"
            return Comparison(False, reason, length, last)
        if Outcome.DROPPED in endings:
            return Comparison(True)
        if Outcome.LEAVES in endings:
            return Comparison(True, f"it leaves the managed network after {last}", leaves=True)
        if Outcome.DELIVERED in endings and not self._owners.of(self._destination):
            return Comparison(True, f"{last} is attached to its network, but no such host answers")
        if ending == "unreachable":
            reason = f"{last} calls it unreachable, but {self._expected(here)}"
            return Comparison(False, reason, length, last)
        return self._judge_silence(source, here, last, length)

    def _judge_silence(
        self, source: str | None, here: set[str], last: str, length: int
    ) -> Comparison:
        """The next router may discard without a word, or have no way to send its answer back."""
        onward = {name for each in here for name in self._hop(each).next_routers}
        if Outcome.DROPPED in self._endings(onward):
            return Comparison(True)
        if Outcome.UNKNOWN in self._endings(onward):
            return self._blind(onward)
        if source and (mute := [n for n in sorted(onward) if not self._can_answer(n, source)]):
            return Comparison(None, f"by the tables, answers from {mute[0]} cannot reach {source}")
        reason = f"nothing answers beyond {last}, but {self._expected(here)}"
        return Comparison(False, reason, length + 1, last)

    def _can_answer(self, name: str, source: str) -> bool:
        try:
            address = address_of(self._snapshot, source, self._destination.version)
        except UnknownError:
            return False
        return trace(self._snapshot, name, address, limit=1).outcome is Outcome.DELIVERED

    def _expected(self, here: set[str]) -> str:
        if onward := sorted({name for each in here for name in self._hop(each).next_routers}):
            return f"the tables lead to {' or '.join(onward)}"
        dropped = Outcome.DROPPED in self._endings(here)
        return "the tables drop it there" if dropped else "the tables end there"

    def _blind(self, routers: set[str]) -> Comparison:
        hop = next(self._hop(n) for n in sorted(routers) if Outcome.UNKNOWN in self._hop(n).endings)
        return Comparison(None, f"the table of {hop.router} cannot be used: {hop.note}")
