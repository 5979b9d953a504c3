"""What one round of probes tells the next, and how that and its report travel as JSON."""

import json
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple, Self

from pydantic import TypeAdapter

from netmgr.analysis.measured_paths import Comparison
from netmgr.model.findings import Report
from netmgr.model.routes import Address
from netmgr.service.manager import Json


class Pair(NamedTuple):
    source: str | None
    target: str
    address: Address


class Difference(NamedTuple):
    comparison: Comparison
    path: str
    since: float


@dataclass
class ProbeMemory:
    echo_turn: int = 0
    walk_turn: int = 0
    suspect_turn: int = 0
    ever_answered: set[Address] = field(default_factory=set)
    told: set[str] = field(default_factory=set)  # warnings that are in the log already
    differences: dict[Pair, Difference] = field(default_factory=dict)

    def to_json(self) -> Json:
        fields = _dump(ProbeMemory, self, exclude={"differences"})
        return {**fields, "differences": _dump(_Differences, list(self.differences.items()))}

    @classmethod
    def from_json(cls, fields: Json | None) -> Self:
        if fields is None:
            return cls()
        memory: Self = _load(cls, fields | {"differences": {}})
        memory.differences = dict(_load(_Differences, fields["differences"]))
        return memory


_Differences = list[tuple[Pair, Difference]]


def report_to_json(report: Report) -> Any:
    return _dump(Report, report)


def report_from_json(fields: Any) -> Report:
    report: Report = _load(Report, fields)
    return report


@cache
def _codec(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _dump(kind: Any, value: object, exclude: set[str] | None = None) -> Any:
    return _codec(kind).dump_python(value, mode="json", exclude=exclude)


def _load(kind: Any, fields: Any) -> Any:
    return _codec(kind).validate_json(json.dumps(fields))
