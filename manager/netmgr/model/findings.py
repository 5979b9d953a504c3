"""What a check concludes."""

from dataclasses import dataclass
from enum import StrEnum

from netmgr.model.routes import Prefix, Route


class Severity(StrEnum):
    CRITICAL = "critical"
    WARNING = "warning"
    INFO = "info"

    @property
    def rank(self) -> int:
        """0 is the worst."""
        return list(Severity).index(self)


class Verdict(StrEnum):
    OK = "ok"
    FAULTS = "faults"
    UNKNOWN = "unknown"


@dataclass(frozen=True, slots=True)
class Evidence:
    router: str
    text: str
    routes: tuple[Route, ...] = ()  # the matching routes, from which the history gives a cause


@dataclass(frozen=True, slots=True)
class Finding:
    kind: str  # "loop", "black-hole", "off-path", ...
    severity: Severity
    routers: tuple[str, ...]  # for a loop, in the order of its cycle
    message: str
    prefixes: tuple[Prefix, ...] = ()
    evidence: tuple[Evidence, ...] = ()
    subject: str = ""  # tells apart findings of one kind on the same routers, such as two links
    cause: str = ""
    since: float | None = None
    vrf: str = ""


@dataclass(frozen=True, slots=True)
class Unchecked:
    router: str
    reason: str
    vrf: str = ""


@dataclass(frozen=True, slots=True)
class Report:
    findings: tuple[Finding, ...] = ()
    unchecked: tuple[Unchecked, ...] = ()

    def __add__(self, other: "Report") -> "Report":
        return Report(self.findings + other.findings, self.unchecked + other.unchecked)

    @property
    def verdict(self) -> Verdict:
        if any(finding.severity is not Severity.INFO for finding in self.findings):
            return Verdict.FAULTS
        return Verdict.UNKNOWN if self.unchecked else Verdict.OK
