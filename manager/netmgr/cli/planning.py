"""Options and wording that what-if, optimize and explain share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netmgr.cli.options import complete_router, open_manager
from netmgr.cli.output import note, progress, say
from netmgr.cli.views import Json, count, joined
from netmgr.errors import InputError

if TYPE_CHECKING:
    from netmgr.service.planning import Changes, Subject

# Typer has no type for a list of pairs; cli/main.py reads two words where the metavar is "A B".
Pairs = list[Any] | None

TopologyName = Annotated[
    str | None,
    typer.Option(
        "--topology",
        metavar="TOPOLOGY",
        help="A file, a built-in lab or topohub:NAME, in place of the stored network.",
    ),
]
FailLinks = Annotated[
    Pairs,
    typer.Option(
        "--fail-link",
        metavar="A B",
        help="Fail the link between two routers. May be repeated.",
        autocompletion=complete_router,
    ),
]
FailRouters = Annotated[
    list[str] | None,
    typer.Option(
        "--fail-router",
        metavar="R",
        help="Fail a router. May be repeated.",
        autocompletion=complete_router,
    ),
]
Links = Annotated[
    Pairs,
    typer.Option(
        "--link",
        metavar="A B",
        help="A link to give a new --cost. Both may be repeated.",
        autocompletion=complete_router,
    ),
]
Costs = Annotated[list[int] | None, typer.Option("--cost", metavar="N", help="From 1 to 65535.")]
OneWay = Annotated[bool, typer.Option("--one-way", help="Change costs only from A to B.")]
Demands = Annotated[
    Path | None,
    typer.Option(
        "--demands",
        metavar="FILE",
        help="CSV of source,target,rate in Mbit/s. Default: the topology's, or an estimate.",
    ),
]
BothWays = Annotated[
    bool, typer.Option("--both-ways", help="Send each demand from target to source as well.")
]
Capacity = Annotated[
    float | None,
    typer.Option("--capacity", metavar="N", help="Mbit/s of every link, in place of their own."),
]


def open_subject(ctx: typer.Context, topology: str | None, at: str | None, vrf: str) -> "Subject":
    from netmgr.service.planning import described_network, stored_network
    from netmgr.service.times import parse_at
    from netmgr.topology.load import load_topology

    if topology is None:
        return stored_network(open_manager(ctx, need_secrets=False), parse_at(at), vrf)
    if at or vrf:
        raise InputError(
            "A topology has no history and no VRFs", "Leave out --topology, or --at and --vrf."
        )
    return described_network(load_topology(topology))


def changes_from(
    fail_links: Pairs,
    fail_routers: list[str] | None,
    links: Pairs,
    costs: list[int] | None,
    one_way: bool,
    interface: str = "",
    file: Path | None = None,
) -> "Changes":
    from netmgr.model.changes import LinkRequest
    from netmgr.service.change_files import read_change_file
    from netmgr.service.planning import Changes

    links, costs, fail_links = links or [], costs or [], fail_links or []
    if len(links) != len(costs) or (one_way and not links):
        raise InputError("Each --link needs one --cost", "Write --link A B --cost N.")
    if interface and len(links) + len(fail_links) != 1:
        raise InputError("--interface goes with exactly one --link or --fail-link")
    requests = [
        LinkRequest(a, b, cost, None if one_way else cost, interface)
        for (a, b), cost in zip(links, costs, strict=True)
    ]
    return Changes(
        [(a, b, interface) for a, b in fail_links],
        fail_routers or [],
        requests + (read_change_file(file) if file else []),
    )


@contextmanager
def fraction_done(what: str) -> Iterator[Callable[..., None]]:
    """A progress bar. Yields `report(fraction, remark="")`; remarks are told at each tenth."""
    shown, told = 0.0, ""

    def report(fraction: float, remark: str = "") -> None:
        nonlocal shown, told
        if int(fraction * 10) > int(shown * 10) and remark != told:
            note(f"{what}: {remark}")
            told = remark
        advance(fraction - shown)
        shown = fraction

    with progress(what, total=1) as advance:
        yield report


def percent(utilization: float | None) -> str:
    if utilization is None:
        return "?"
    return (
        f"{utilization:.1%}"
        if utilization >= 0.001 or not utilization
        else f"{utilization * 100:.2g}%"
    )


def rate(megabits: float) -> str:
    return f"{megabits:,.0f}" if megabits >= 100 else f"{megabits:.3g}"


def scenario_text(scenario: Json) -> str:
    parts = [f"link {joined(ends)} fails" for ends in scenario["fail_links"]]
    parts += [f"{name} fails" for name in scenario["fail_routers"]]
    if len(scenario["links"]) > 3:
        return ", ".join([*parts, f"{len(scenario['links'])} links get new costs"])
    for link in scenario["links"]:
        (a, b), (there, back) = link["ends"], link["cost"]
        if there == back:
            parts.append(f"link {joined([a, b])} costs {there}")
        else:
            ways = (a, b, there), (b, a, back)
            parts += [f"{x} to {y} costs {cost}" for x, y, cost in ways if cost]
    return ", ".join(parts)


def show_heading(result: Json, title: str) -> None:
    from netmgr.service.times import for_people

    where = result["topology"] or f"the network as of {for_people(result['as_of'])}"
    say(f"{title}, in {where}", "bold")
    for line in result["notes"]:
        say(line, "yellow")


def show_demands(demands: Json) -> None:
    total = f"{rate(demands['total'])} Mbit/s between {count(demands['pairs'], 'pair')}"
    if demands["estimated"]:
        say(f"Demands: an ESTIMATE from interface counters (gravity model), {total}.", "yellow")
    else:
        say(f"Demands: from the {demands['source']}, {total}.")
