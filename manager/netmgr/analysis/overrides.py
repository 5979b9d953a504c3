"""Routes that the operator means to differ from the computed ones."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from netmgr.model.findings import Finding, Severity
from netmgr.model.routes import Prefix, covers

# An override never excuses a loop or a black hole.
DIFFERS_FROM_COMPUTED = frozenset({"off-path", "wrong-metric", "missing-route"})


def allow_overrides(
    findings: Iterable[Finding], overrides: Sequence[tuple[str, str, Prefix]]
) -> Iterator[Finding]:
    """Each override is (router, VRF, prefix). What they cover is kept as information."""
    for finding in findings:
        if finding.kind not in DIFFERS_FROM_COMPUTED or not overrides:
            yield finding
            continue
        intended = {
            prefix
            for prefix in finding.prefixes
            if {
                r for r, vrf, allowed in overrides if vrf == finding.vrf and covers(allowed, prefix)
            }
            >= set(finding.routers)
        }
        if intended:
            message = f"{', '.join(finding.routers)}: routed otherwise, as `overrides` declares"
            yield replace(_only(finding, intended), severity=Severity.INFO, message=message)
        if rest := set(finding.prefixes) - intended:
            yield _only(finding, rest)
        elif not intended:
            yield finding


def _only(finding: Finding, kept: set[Prefix]) -> Finding:
    if len(kept) == len(finding.prefixes):
        return finding
    return replace(
        finding,
        prefixes=tuple(prefix for prefix in finding.prefixes if prefix in kept),
        evidence=tuple(e for e in finding.evidence if not e.routes or e.routes[0].prefix in kept),
    )
