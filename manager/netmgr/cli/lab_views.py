"""A lab's answers, shown to a person."""

import shlex

from netmgr.cli.output import say, table
from netmgr.cli.views import Json, count


def _headline(status: Json) -> None:
    size = f"{count(len(status['routers']), 'router')}, {count(len(status['links']), 'link')}"
    say(f"{status['name']}: {size}, {'converged' if status['converged'] else 'not converged'}.")


def show_started(status: Json) -> None:
    _headline(status)
    say("Try:")
    say(f"  export NETMGR_CONFIG={shlex.quote(status['config'])}")
    if _has_switches(status):
        say("  netmgr serve    # the controller: until it runs, the switches forward nothing")
    say("  netmgr check --poll")
    say(f"  {status['snmpwalk']}")
    _show_switches(status)


def _has_switches(status: Json) -> bool:
    return "openflow_port" in status["routers"][0]


def _show_switches(status: Json) -> None:
    if _has_switches(status):
        say()
        table(
            ["Switch", "Controller", "Its flows"],
            (
                (
                    r["name"],
                    "connected" if r["controlled"] else "none",
                    f"ovs-ofctl -O OpenFlow13 dump-flows tcp:127.0.0.1:{r['openflow_port']}",
                )
                for r in status["routers"]
            ),
        )


def show_status(status: Json) -> None:
    _headline(status)
    say()
    table(
        ["Router", "Loopback", "Routes", "SNMP", "NETCONF", "State"],
        (
            (r["name"], r["loopback"], r["routes"], r["snmp_port"], r["netconf_port"], _state(r))
            for r in status["routers"]
        ),
    )
    say()
    table(["Link", "Subnet", "Cost", "Delay", "Loss", "State"], map(_link_row, status["links"]))
    _show_switches(status)


def _state(router: Json) -> str:
    parts = ["running" if router["running"] else "stopped"]
    parts += [f"static route to {prefix}" for prefix in router["static_routes"]]
    parts += [f"fault for {prefix}" for prefix in router["faults"]]
    return ", ".join(parts)


def _link_row(link: Json) -> list[str]:
    costs = [str(cost or "auto") for cost in link["cost"]]
    return [
        "-".join(link["ends"]),
        link["subnet"],
        "/".join(costs if len(set(costs)) > 1 else costs[:1]),
        f"{link['delay_ms']:g} ms",
        f"{link['loss']:.0%}",
        "up" if link["up"] else "down",
    ]


def _next_hops(route: Json) -> str:
    names = (hop["router"] or hop["address"] or hop["interface"] for hop in route["next_hops"])
    return ", ".join(names) or "discard"


def show_routes(result: Json) -> None:
    table(
        ["Prefix", "Protocol", "Metric", "Next hop"],
        ((r["prefix"], r["protocol"], r["metric"], _next_hops(r)) for r in result["routes"]),
    )


def show_change(change: Json) -> None:
    route = change["route"]
    now = f"{route['protocol']} {route['metric']} via {_next_hops(route)}" if route else "no route"
    say(f"{change['seconds']:8.3f}  {change['router']}  {change['prefix']}  {now}")
