import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from netmgr.cli import planning
from netmgr.cli.options import AsJson, At, Vrf
from netmgr.cli.output import finish, note, say, table
from netmgr.cli.planning import percent
from netmgr.cli.views import Json, count, joined
from netmgr.errors import FileError


def command(
    ctx: typer.Context,
    demands: planning.Demands = None,
    both_ways: planning.BothWays = False,
    capacity: planning.Capacity = None,
    max_changes: Annotated[
        int | None, typer.Option(metavar="K", help="Change at most this many links.")
    ] = None,
    seconds: Annotated[
        float, typer.Option("--time", metavar="SECONDS", help="The longest that it may take.")
    ] = 60,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The same seed and --time give the same costs.")
    ] = 0,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the costs for push-config."),
    ] = None,
    topology: planning.TopologyName = None,
    at: At = None,
    vrf: Vrf = "",
    as_json: AsJson = False,
) -> None:
    """Search for link costs that lower the highest utilisation. Nothing is sent to any router.

    It shows before, after, and a bound below which no routing at all can go. It never proposes
    something worse than today. Ctrl-C ends the search with the best costs so far.

    Examples:
      netmgr optimize --demands demands.csv --max-changes 3 --output costs.yaml
      netmgr optimize --topology topohub:sndlib/geant --capacity 1e6
    """
    from netmgr.files.demands import read_demands
    from netmgr.service.optimize import change_file_text, optimize

    if output:
        _require_writable(output, [demands, topology and Path(topology)])
    subject = planning.open_subject(ctx, topology, at, vrf).with_capacity(capacity)
    with planning.fraction_done("Searching") as advance, _interruptible() as interrupted:

        def on_progress(done: float, best: float) -> bool:
            advance(done, f"highest utilisation {percent(best)}")
            return not interrupted.is_set()

        result = optimize(
            subject,
            demands=read_demands(demands) if demands else None,
            both_ways=both_ways,
            seconds=seconds,
            seed=seed,
            max_changes=max_changes,
            on_progress=on_progress,
        )
    if output:
        try:
            output.write_text(change_file_text(result), encoding="utf-8")
        except OSError as error:
            raise FileError(output, None, f"cannot be written: {error.strerror}") from None
        note(f"Wrote {output}. Next: netmgr push-config {output} --dry-run")
    finish(result, as_json, _show)


def _require_writable(output: Path, inputs: list[Path | str | None]) -> None:
    """Before the search, so that its result is not lost."""
    cure = "Choose another --output."
    if os.path.isdir(output) or not os.access(output.parent, os.W_OK):
        raise FileError(output, None, "cannot be written", cure)
    if output.resolve() in [Path(path).resolve() for path in inputs if path]:
        raise FileError(output, None, "is also an input, and would be overwritten", cure)


@contextmanager
def _interruptible() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event; a second ends the command."""
    interrupted = threading.Event()

    def on_signal(number: int, frame: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, earlier)

    earlier = signal.signal(signal.SIGINT, on_signal)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, earlier)


def _show(result: Json) -> None:
    def cost_text(cost: int | list[int | None]) -> str:
        return str(cost) if isinstance(cost, int) else " / ".join(str(x or "-") for x in cost)

    planning.show_heading(result, "Costs for the lowest highest utilisation")
    planning.show_demands(result["demands"])
    highest, links = result["max_utilization"], result["links"]
    exact = result["bound_method"] == "multi-commodity-flow"
    bound = "multi-commodity flow" if exact else "from link prices; the exact one may be higher"
    gap = highest["after"] / highest["lower_bound"] - 1 if highest["lower_bound"] else 0
    say()
    table(
        ["Highest utilisation", "", ""],
        [
            ("before", percent(highest["before"]), ""),
            ("after", percent(highest["after"]), f"{max(gap, 0):.1%} above the bound"),
            ("lower bound", percent(highest["lower_bound"]), bound),
        ],
    )
    say()
    if links:
        say(f"Change {count(len(links), 'link')} (two costs are there / back):")
        rows = [
            (joined(x["ends"]), x["interface"], cost_text(x["before"]), cost_text(x["cost"]))
            for x in links
        ]
        table(["Link", "Interface", "Today", "New cost"], rows)
    else:
        say("No change is proposed: nothing better than today's costs was found.")
    if result["search"]["stopped"] == "interrupted":
        say("The search was cut short, so the same seed may give other costs.", "yellow")
