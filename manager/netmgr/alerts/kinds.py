"""How each kind of finding is confirmed, grouped and cleared."""

from dataclasses import dataclass

LOOP = "loop"
BLACK_HOLE = "black-hole"
ROUTER_UNREACHABLE = "router-unreachable"
POLL_INCOMPLETE = "poll-incomplete"
NOT_POLLED = "not-polled"
COUNT_TO_INFINITY = "count-to-infinity"
ROUTE_FLAPPING = "route-flapping"
OSCILLATION = "oscillation"
PROBE_DIFFERS = "probe-differs"

OUTAGES = frozenset({"link-down", "adjacency-down", "bgp-session-down"})
TRENDS = frozenset({COUNT_TO_INFINITY, ROUTE_FLAPPING, OSCILLATION})
# What a network looks like while it converges.
DISAGREEMENTS = frozenset(
    {"off-path", "wrong-metric", "missing-route", "lsdb-mismatch", "bgp-best-path"}
)


@dataclass(frozen=True)
class Rule:
    quick: bool = False  # confirmed after `confirm_after`, and not after `settle_time`
    proven: bool = False  # seen over several reads already, so it fires at once
    network_wide: bool = False  # any router's old table could explain it, so all are read again
    merges: bool = False  # findings that share a router or a prefix have one cause
    kept_if_transient: bool = False


_RULES = {
    LOOP: Rule(quick=True, kept_if_transient=True),
    BLACK_HOLE: Rule(network_wide=True, merges=True, kept_if_transient=True),
    ROUTER_UNREACHABLE: Rule(quick=True, merges=True, kept_if_transient=True),
    POLL_INCOMPLETE: Rule(),
    NOT_POLLED: Rule(proven=True, merges=True),
    PROBE_DIFFERS: Rule(proven=True, merges=True),
    "foreign-flow": Rule(quick=True),
    "link-down": Rule(quick=True, kept_if_transient=True),
    **dict.fromkeys(TRENDS, Rule(proven=True, merges=True)),
    **dict.fromkeys(DISAGREEMENTS, Rule(network_wide=True, merges=True)),
}
OTHER_KINDS = ("false-advertisement", "duplicate-router-id", "drift", "unfinished-change")
KINDS = sorted({*_RULES, *OUTAGES, *OTHER_KINDS})


def rule(kind: str) -> Rule:
    return _RULES.get(kind, Rule())
