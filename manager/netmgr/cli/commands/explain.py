from typing import Annotated

import typer

from netmgr.cli import planning
from netmgr.cli.explain_views import show_distance_vector, show_link_state
from netmgr.cli.options import AsJson, At, Vrf, complete_router
from netmgr.cli.output import finish

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="""Show Dijkstra and Bellman-Ford step by step, on the stored network or a topology.

    Examples:
      netmgr explain ls u --topology textbook
      netmgr explain dv --topology count-to-infinity --link x y --cost 60 --to x
    """,
)


@app.command("ls")
def link_state(
    ctx: typer.Context,
    source: Annotated[
        str, typer.Argument(metavar="SRC", help="A router.", autocompletion=complete_router)
    ],
    links: planning.Links = None,
    costs: planning.Costs = None,
    one_way: planning.OneWay = False,
    fail_links: planning.FailLinks = None,
    fail_routers: planning.FailRouters = None,
    topology: planning.TopologyName = None,
    at: At = None,
    vrf: Vrf = "",
    as_json: AsJson = False,
) -> None:
    """Link state: Dijkstra's table, then the tree and the forwarding table.

    Examples:
      netmgr explain ls u
      netmgr explain ls u --topology textbook --fail-link x y
    """
    from netmgr.service.explain import explain_link_state

    changes = planning.changes_from(fail_links, fail_routers, links, costs, one_way)
    subject = planning.open_subject(ctx, topology, at, vrf)
    finish(explain_link_state(subject, source, changes), as_json, show_link_state)


@app.command("dv")
def distance_vector(
    ctx: typer.Context,
    links: planning.Links = None,
    costs: planning.Costs = None,
    one_way: planning.OneWay = False,
    fail_links: planning.FailLinks = None,
    fail_routers: planning.FailRouters = None,
    destination: Annotated[
        str | None,
        typer.Option(
            "--to", metavar="ROUTER", help="Only this destination.", autocompletion=complete_router
        ),
    ] = None,
    poisoned_reverse: Annotated[
        bool | None,
        typer.Option(
            "--poisoned-reverse/--no-poisoned-reverse",
            help="Default: as the network's RIP has it, else without.",
        ),
    ] = None,
    infinity: Annotated[
        int | None, typer.Option(metavar="N", help="Default: the network's, else just enough.")
    ] = None,
    topology: planning.TopologyName = None,
    at: At = None,
    vrf: Vrf = "",
    as_json: AsJson = False,
) -> None:
    """Distance vector: the vectors round by round, with the minimum behind each change.

    Given a new cost or a failure, it shows the news spreading and marks the rounds that loop.

    Examples:
      netmgr explain dv --topology textbook
      netmgr explain dv --topology count-to-infinity --link x y --cost 60 --to x
      netmgr explain dv --topology three-router-loop --fail-link c d --poisoned-reverse
    """
    from netmgr.service.explain import explain_distance_vector

    changes = planning.changes_from(fail_links, fail_routers, links, costs, one_way)
    result = explain_distance_vector(
        planning.open_subject(ctx, topology, at, vrf),
        changes,
        destination=destination,
        poisoned_reverse=poisoned_reverse,
        infinity=infinity,
    )
    finish(result, as_json, show_distance_vector)
