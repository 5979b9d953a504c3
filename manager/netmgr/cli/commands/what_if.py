from pathlib import Path
from typing import Annotated

import typer

from netmgr.analysis.phrases import shortened
from netmgr.cli import planning
from netmgr.cli.options import AsJson, At, Vrf
from netmgr.cli.output import finish, say, table
from netmgr.cli.planning import percent, rate
from netmgr.cli.views import Json, count, joined

ROWS_SHOWN = 20


def command(
    ctx: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="New costs, as push-config takes them.")
    ] = None,
    fail_links: planning.FailLinks = None,
    fail_routers: planning.FailRouters = None,
    links: planning.Links = None,
    costs: planning.Costs = None,
    one_way: planning.OneWay = False,
    interface: Annotated[
        str, typer.Option(metavar="NAME", help="A's interface, to pick one of parallel links.")
    ] = "",
    each_link: Annotated[
        bool, typer.Option("--each-link", help="Fail each link in turn, and rank them.")
    ] = False,
    each_router: Annotated[
        bool, typer.Option("--each-router", help="Fail each router in turn, and rank them.")
    ] = False,
    demands: planning.Demands = None,
    both_ways: planning.BothWays = False,
    capacity: planning.Capacity = None,
    topology: planning.TopologyName = None,
    at: At = None,
    vrf: Vrf = "",
    as_json: AsJson = False,
) -> None:
    """Predict what failures or new costs would do. Nothing is sent to any router.

    It tells which pairs of routers change path or are cut off, where transient loops can form
    and, given demands, each link's load.

    Examples:
      netmgr what-if --fail-link x y
      netmgr what-if --link x y --cost 10 --demands demands.csv
      netmgr what-if --each-link --topology topohub:sndlib/abilene --capacity 1e6
    """
    from netmgr.files.demands import read_demands
    from netmgr.service.what_if import what_if

    changes = planning.changes_from(
        fail_links, fail_routers, links, costs, one_way, interface, file
    )
    subject = planning.open_subject(ctx, topology, at, vrf).with_capacity(capacity)
    with planning.fraction_done("Trying failures") as on_progress:
        result = what_if(
            subject,
            changes,
            demands=read_demands(demands) if demands else None,
            both_ways=both_ways,
            each_link=each_link,
            each_router=each_router,
            on_progress=on_progress,
        )
    finish(result, as_json, _show)


def _show(result: Json) -> None:
    scenario = planning.scenario_text(result["scenario"])
    planning.show_heading(result, f"If {scenario}" if scenario else "With nothing changed")
    if scenario:
        _show_paths(result)
    if result["demands"]:
        say()
        _show_loads(result, bool(scenario), with_table=result["failures"] is None)
    if result["failures"] is not None:
        say()
        _show_failures(result["failures"], bool(result["demands"]))
    elif not scenario and not result["demands"]:
        say("Name a failure or a new cost, or give --demands or --each-link; see --help.")


def _show_paths(result: Json) -> None:
    def text(side: Json | None) -> str:
        if not side:
            return "cut off"
        return f"{shortened([joined(path) for path in side['paths']], 2)} ({side['cost']})"

    changed, cut = len(result["changed_pairs"]), len(result["unreachable_pairs"])
    say(f"Pairs of routers that change path: {changed:,}. Cut off: {cut:,}.", "red" * bool(cut))
    if pairs := sorted(result["paths"], key=lambda pair: pair["after"] is not None):
        say()
        rows = [(p["source"], p["target"], text(p["before"]), text(p["after"])) for p in pairs]
        table(["From", "To", "Before (cost)", "After (cost)"], rows[:ROWS_SHOWN])
        _show_rest(changed + cut)
    say()
    loops: dict[tuple[str, ...], list[str]] = {}
    for loop in result["transient_loops"]:
        loops.setdefault(tuple(loop["routers"]), []).append(loop["destination"])
    if not loops:
        say("Old and new next hops make no loop, in whatever order routers update.")
        return
    say("While routers update, these loops can form:", "yellow")
    for routers, destinations in list(loops.items())[:ROWS_SHOWN]:
        say(f"  {joined([*routers, routers[0]])}, for traffic to {shortened(destinations)}")
    _show_rest(len(loops))


def _show_loads(result: Json, is_changed: bool, with_table: bool) -> None:
    planning.show_demands(result["demands"])
    if lost := result["demands"]["lost"]:
        say(f"{rate(lost)} Mbit/s no longer arrives.", "red")
    highest = result["max_utilization"]
    if highest["after"] is None:
        say("No link's speed is known; --capacity gives them one.")
    else:
        was = f", from {percent(highest['before'])}" if is_changed else ""
        overloaded = "red" if highest["after"] > 1 else None
        say(f"Highest utilisation: {percent(highest['after'])}{was}.", overloaded)
    if with_table:
        links = [link for link in result["links"] if link["load"] or link["before"]["load"]]
        links.sort(key=lambda link: (link["utilization"] or 0, link["load"]), reverse=True)
        rows = [
            [
                *(link["from"], link["to"], link["interface"]),
                *(rate(link["load"]), percent(link["utilization"]) if link["up"] else "down"),
                *([percent(link["before"]["utilization"])] if is_changed else []),
            ]
            for link in links[:ROWS_SHOWN]
        ]
        table(["From", "To", "Interface", "Mbit/s", "Utilisation", *["Before"] * is_changed], rows)
        _show_rest(len(links))


def _show_failures(failures: list[Json], with_loads: bool) -> None:
    def row(failure: Json) -> list[object]:
        name = f"{failure['kind']} {joined(failure['routers'])}"
        name += f" ({failure['interface']})" if failure["interface"] else ""
        cells = [name, failure["unreachable"], failure["changed"]]
        if with_loads:
            busiest = joined(list(failure["busiest"].values())) if failure["busiest"] else ""
            cells += [rate(failure["lost"]), percent(failure["max_utilization"]), busiest]
        return cells

    cutting = sum(bool(failure["unreachable"]) for failure in failures)
    say(f"{count(len(failures), 'single failure')}, the worst first; {cutting} cut routers off.")
    loads = ["Lost Mbit/s", "Highest", "On"] if with_loads else []
    table(["Failure", "Pairs cut off", "Change path", *loads], map(row, failures[:ROWS_SHOWN]))
    _show_rest(len(failures))


def _show_rest(total: int) -> None:
    if total > ROWS_SHOWN:
        say(f"... and {total - ROWS_SHOWN:,} more; --json lists them.")
