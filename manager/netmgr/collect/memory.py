"""What one poll of a router tells the next, and so what the next may skip."""

from dataclasses import dataclass
from typing import Any

from netmgr.model.snapshot import Part, RouterState

Mark = list[int] | None  # change indicators: while they stay equal, so does a part


@dataclass(frozen=True, slots=True)
class Plan:
    """How much to read."""

    full: bool = True  # no part is skipped, whatever the indicators say
    full_read_interval: float = 0
    max_bgp_prefixes: int | None = None


class Memory:
    """Reads the last poll's memo, and builds this one's."""

    def __init__(self, previous: RouterState, plan: Plan, at: float) -> None:
        self._previous = previous
        self._plan = plan
        self._at = at
        self._marks: dict[str, Any] = {}
        self._partial = set(previous.memo.get("partial", ()))
        self._compared_at: float | None = previous.memo.get("compared_at")

    @property
    def memo(self) -> dict[str, Any]:
        return {
            "marks": self._marks,
            "partial": sorted(self._partial),
            "compared_at": self._compared_at,
        }

    def is_recent(self, time: float | None) -> bool:
        return time is not None and 0 <= self._at - time < self._plan.full_read_interval

    def skip(self, part: Part, mark: Mark) -> bool:
        """Whether the stored part may stand for a new read."""
        last = self._previous.memo.get("marks", {}).get(part)
        if self._plan.full or not mark or not last or self._previous.stale(part):
            return False
        if last["mark"] != mark or not self.is_recent(last["at"]):
            return False
        self._marks[part.value] = last
        return True

    def holds_whole(self, part: Part) -> bool:
        """Whether the stored part was read to its end."""
        return part in self._previous.read_at and part not in self._partial

    def note_read(self, part: Part, mark: Mark, whole: bool) -> None:
        if not whole:
            self._partial.add(part.value)
            return
        self._partial.discard(part.value)
        if mark:
            self._marks[part.value] = {"mark": mark, "at": self._at}

    @property
    def comparison_is_due(self) -> bool:
        """Of the newest route table with the older ones, which are at times fuller."""
        return not self.is_recent(self._compared_at)

    def note_comparison(self, newest_suffices: bool) -> None:
        if not newest_suffices:
            self._compared_at = None
        elif self.comparison_is_due:
            self._compared_at = self._at
