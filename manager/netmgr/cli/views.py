"""Results that more than one command shows to a person."""

from typing import Any

from netmgr.cli.output import say, table

Json = dict[str, Any]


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
