from typing import Annotated

import typer

from netmgr.cli.options import AsJson, open_manager
from netmgr.cli.output import finish
from netmgr.cli.probe_options import Destination, Ipv6, Source, Timeout
from netmgr.cli.probe_views import show_traceroute


def command(
    ctx: typer.Context,
    destination: Destination,
    source: Source = None,
    udp: Annotated[bool, typer.Option("--udp", help="Send UDP instead of ICMP echoes.")] = False,
    all_paths: Annotated[
        bool, typer.Option("--all-paths", help="Vary the flow, to list the equal-cost paths.")
    ] = False,
    flow: Annotated[int, typer.Option(help="Another number may take another such path.")] = 0,
    max_hops: Annotated[
        int | None, typer.Option(help="Default: 30, or more if the tables suggest it.")
    ] = None,
    timeout: Timeout = 1.0,
    ipv6: Ipv6 = False,
    as_json: AsJson = False,
) -> None:
    """Measure the path to a destination, and compare it with the stored tables.

    The exit status is 1 for a loop, a drop, or a path that the tables do not allow.

    Examples:
      netmgr traceroute z --from u
      netmgr traceroute core2 --udp --all-paths
    """
    from netmgr.service.probing import traceroute

    result = traceroute(
        open_manager(ctx, need_secrets=False),
        destination,
        source,
        udp=udp,
        all_paths=all_paths,
        flow=flow,
        max_hops=max_hops,
        timeout=timeout,
        version=6 if ipv6 else None,
    )
    faulty = result["outcome"] in ("loop", "dropped") or result["matches_tables"] is False
    status = 1 if faulty else 3 if result["outcome"] == "unknown" else 0
    finish(result, as_json, show_traceroute, status)
