"""Results that more than one command shows to a person."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from netmgr.analysis.phrases import shortened
from netmgr.cli.output import say, table

Json = dict[str, Any]
FINDINGS_SHOWN = 50
SEVERITY_STYLES = {"critical": "bold red", "warning": "bold yellow", "info": "bold"}


def count(number: int, noun: str) -> str:
    plural = noun + ("es" if noun.endswith(("x", "s", "ch")) else "s")
    return f"{number:,} {noun if number == 1 else plural}"


def router_label(entry: Json, key: str = "router") -> str:
    return f"{entry[key]} (VRF {entry['vrf']})" if entry.get("vrf") else str(entry[key])


def show_poll(result: Json) -> None:
    routers = result["routers"]
    table(
        ["Router", "Status", "Routes"],
        [
            (router_label(r, "name"), r["status"], f"{r['routes']:,}{' (stale)' * r['stale']}")
            for r in routers
        ],
    )
    for router in routers:
        for problem in router["problems"]:
            say(f"{router_label(router, 'name')}: {problem}", "yellow")
    whole = sum(router["status"] == "ok" for router in routers)
    changed = sum(router["changed"] for router in routers)
    say(f"{whole} of {count(len(routers), 'router')} read whole; {changed or 'none'} changed.")


def next_hops_text(route: Json) -> str:
    def hop_text(hop: Json) -> str:
        words = [hop["address"], hop["router"] and f"({hop['router']})"]
        return " ".join(filter(None, [*words, hop["interface"] and f"on {hop['interface']}"]))

    return ", ".join(map(hop_text, route["next_hops"]))


def route_text(route: Json) -> str:
    """A route less its prefix."""
    hops = next_hops_text(route)
    if route["type"] != "remote":
        return f"{route['type']} {hops}".strip()
    metric = None if route["metric"] is None else f"metric {route['metric']}"
    origin = ", ".join(filter(None, [route["protocol"], metric]))
    return f"via {hops}" + (f" [{origin}]" if origin else "")


def joined(routers: Sequence[str]) -> str:
    return ("-" if all("-" not in name for name in routers) else " > ").join(routers)


def show_finding_details(finding: Json) -> None:
    from netmgr.service.times import for_people

    if finding["vrf"]:
        say(f"  VRF:        {finding['vrf']}")
    if finding["prefixes"]:
        say(f"  addresses:  {shortened(finding['prefixes'])}")
    for number, item in enumerate(finding["evidence"]):
        say(f"  {'' if number else 'evidence:':12}{item['router']}: {item['text']}")
    if finding["since"]:
        once = "; seen in one read, so suspected" if finding.get("confirmed") is False else ""
        say(f"  seen since: {for_people(finding['since'])}{once}")
    if finding["cause"]:
        say(f"  cause:      {finding['cause']}")


def show_check(result: Json) -> None:
    from netmgr.service.times import for_people

    findings, unchecked = result["findings"], result["unchecked"]
    for finding in findings[:FINDINGS_SHOWN]:
        title = f"{finding['severity'].upper()} {finding['kind']}: {finding['message']}"
        say(title, SEVERITY_STYLES[finding["severity"]])
        show_finding_details(finding)
        say()
    if len(findings) > FINDINGS_SHOWN:
        say(f"... and {len(findings) - FINDINGS_SHOWN:,} more; --json lists all.")
    reasons: dict[str, list[str]] = {}
    for entry in unchecked:
        reasons.setdefault(entry["reason"], []).append(router_label(entry))
    for reason, routers in reasons.items():
        say(f"Not checked: {shortened(routers)}: {reason}" if any(routers) else reason, "yellow")

    faults = sum(finding["severity"] != "info" for finding in findings)
    verdict, style = {
        "ok": ("OK: no fault", "bold green"),
        "faults": (f"FAULTS: {count(faults, 'fault')}", "bold red"),
        "unknown": ("UNKNOWN: no fault in what could be checked", "bold yellow"),
    }[result["verdict"]]
    if not result["as_of"]:
        say("UNKNOWN: nothing could be checked.", style)
        return
    size = [count(result["checked"][f"{noun}s"], noun) for noun in ("router", "route")]
    say(f"{verdict}. {' and '.join(size)}, as of {for_people(result['as_of'])}.", style)


def show_path(result: Json) -> None:
    observed = zip(result["observed"], result["outcomes"], strict=True)
    rows = [
        ("observed", joined(routers), result["observed_cost"], end) for routers, end in observed
    ]
    for view in ("link_state", "distance_vector"):
        label, computed = view.replace("_", "-"), result[view]
        if not computed:
            rows.append((label, "(none can be computed)", None, ""))
            continue
        for routers, areas in zip(computed["paths"], computed["areas"], strict=False):
            crossed = [area for area, _ in groupby(filter(None, areas))]
            note = f"areas {', '.join(crossed)}" if len(crossed) > 1 else ""
            rows.append((label, joined(routers), computed["cost"], note))
    named = result["destination"] != result["address"]
    say(
        f"{result['source']} to {result['destination']}" + named * f" ({result['address']})", "bold"
    )
    table(["View", "Path", "Cost", ""], rows)
    if result["as_path"]:
        exits = f", leaving by {', '.join(result['exits'])}" if result["exits"] else ""
        say(f"AS path: {' '.join(map(str, result['as_path']))}{exits}")
    if result["truncated"]:
        say("There are more equal-cost paths than these.")
    if result["parts_at"]:
        say(f"The observed path parts from the computed one at {result['parts_at']}.", "yellow")
    say()
    table(
        ["Router", "Matching route"],
        [
            (hop["router"], "; ".join(filter(None, [*routes, hop["note"]])))
            for hop in result["hops"]
            for routes in [[f"{r['prefix']} {route_text(r)}" for r in hop["routes"]]]
        ],
    )
