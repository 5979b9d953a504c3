"""Plans and changes, for a person."""

from collections.abc import Callable
from itertools import groupby

from netmgr.analysis.phrases import shortened
from netmgr.cli.output import say
from netmgr.cli.views import Json, count

PATHS_SHOWN = 12
_STYLES = {"applied": "bold green", "refused": "bold red", "rolled-back": "bold red"}
Printer = Callable[..., None]


def costs_text(costs: list[Json]) -> list[str]:
    moving = (cost for cost in costs if cost["from"] != cost["to"])
    return [f"{c['router']} to {c['neighbor']} {c['from']} -> {c['to']}" for c in moving]


def show_steps(steps: list[list[Json]], write: Printer = say) -> None:
    for number, step in enumerate(steps, 1):
        write(f"  {number}. {', '.join(costs_text(step))}")


def show_plan(plan: Json, write: Printer = say) -> None:
    if not plan["steps"]:
        return
    moving = sorted((c for c in plan["costs"] if c["from"] != c["to"]), key=lambda c: c["router"])
    for router, costs in groupby(moving, key=lambda cost: cost["router"]):
        write(router, "bold")
        for cost in costs:
            write(f"  interface {cost['interface']} (to {cost['neighbor']})")
            write(f"-   cost {cost['from']}", "red")
            write(f"+   cost {cost['to']}", "green")
    write("")
    _show_paths(plan, write)
    write("")
    steps = count(len(plan["steps"]), "step")
    if plan["may_loop"]:
        write(f"{steps}; a transient loop is possible:", "bold yellow")
    elif loop := plan["direct_loop"]:
        cycle = " -> ".join([*loop["routers"], loop["routers"][0]])
        write(f"Going straight there could loop: {cycle}, for traffic to {loop['destination']}.")
        write(f"{steps} that cannot loop:", "bold")
    else:
        write(f"{steps}; no transient loop is possible:", "bold")
    show_steps(plan["steps"], write)
    if not plan["may_loop"] and not plan["link_subnets"]:
        write("That holds for all addresses but those of router-to-router links.", "dim")
    for warning in plan["warnings"]:
        write(f"warning: {warning}", "yellow")
    write("")


def _show_paths(plan: Json, write: Printer) -> None:
    total, paths = plan["changed_paths"], plan["paths"][:PATHS_SHOWN]
    write(f"Paths that move: {total:,}" if total else "No path moves.", "bold")
    labels = [f"{path['source']} to {path['destination']}" for path in paths]
    for label, path in zip(labels, paths, strict=True):
        before, after = (" | ".join(map(" ".join, path[end])) for end in ("before", "after"))
        areas = "  (between areas)" * path["inter_area"]
        write(f"  {label:{max(map(len, labels))}}  {before}  =>  {after}{areas}")
    if total > len(paths):
        write(f"  and {total - len(paths):,} more")
    if plan["exits"]:
        write("BGP exits that move:", "bold")
    for moved in plan["exits"]:
        before, after = (_exit_text(moved[end]) for end in ("before", "after"))
        write(f"  {moved['router']}: {before}  =>  {after}, for {shortened(moved['prefixes'], 4)}")


def _exit_text(end: Json) -> str:
    as_path = " ".join(map(str, end["as_path"]))
    return f"{end['exit'] or 'an unmanaged router'}" + (f" (AS path {as_path})" if as_path else "")


def show_outcome(result: Json) -> None:
    status = result["status"]
    if status == "planned":
        say("Nothing was changed.")
        return
    which = f" (change {result['id']})" if result["id"] else ""
    say(f"{status}{which}: {result['message']}", _STYLES.get(status, "bold"))
    if status == "applied":
        say(f"`netmgr rollback {result['id']}` takes it back.")
