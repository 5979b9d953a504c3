from typing import Annotated

import typer

from netmgr.cli.options import AsJson, open_manager
from netmgr.cli.output import finish, say, table
from netmgr.cli.probe_options import Destination, Ipv6, Source, Timeout
from netmgr.cli.views import Json


def command(
    ctx: typer.Context,
    destination: Destination,
    source: Source = None,
    count: Annotated[int, typer.Option("--count", "-c", help="How many requests.")] = 4,
    interval: Annotated[float, typer.Option(metavar="SECONDS", help="Between them.")] = 0.2,
    timeout: Timeout = 1.0,
    ipv6: Ipv6 = False,
    as_json: AsJson = False,
) -> None:
    """Send ICMP echo requests. The exit status is 1 if none is answered.

    Examples:
      netmgr ping z --from u
      netmgr ping core1 --count 20
    """
    from netmgr.service.probing import ping

    result = ping(
        open_manager(ctx, need_secrets=False),
        destination,
        source,
        count=count,
        interval=interval,
        timeout=timeout,
        version=6 if ipv6 else None,
    )
    finish(result, as_json, _show, 0 if result["received"] else 1)


def _show(result: Json) -> None:
    table(
        ["Request", "Result", "From", "ms"],
        (
            (number, reply["result"], reply["router"] or reply["address"], reply["rtt_ms"])
            for number, reply in enumerate(result["replies"], start=1)
        ),
    )
    ends = f"{result['source'] or 'This host'} to {result['address']}"
    times = "; round trip min {min:g}, avg {avg:g}, max {max:g} ms"
    timing = times.format(**result["rtt_ms"]) if result["received"] else ""
    say(f"{ends}: {result['received']} of {result['sent']} answered{timing}.")
