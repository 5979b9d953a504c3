import signal
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netmgr.cli.lab_views import show_change, show_routes, show_started, show_status
from netmgr.cli.options import AsJson, config_path
from netmgr.cli.output import finish, note, say, table
from netmgr.errors import InputError, UnknownError

if TYPE_CHECKING:
    from netmgr_agents.lab.client import Lab

DEFAULT_DIRECTORY = Path("lab")

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="""Run emulated routers, and break things in them. No root is needed.

    Examples:
      netmgr lab up textbook --detach
      netmgr lab link x y down
      netmgr lab down
    """,
)

Directory = Annotated[
    Path | None,
    typer.Option(
        "--dir", metavar="DIR", help="The lab's folder. Default: the configuration's, else ./lab."
    ),
]
Timeout = Annotated[
    float, typer.Option(min=0, metavar="SECONDS", help="How long to wait for convergence.")
]
One = Annotated[str, typer.Argument(metavar="A")]
Other = Annotated[str, typer.Argument(metavar="B")]
RouterName = Annotated[str, typer.Argument(metavar="ROUTER")]
Via = Annotated[str | None, typer.Option(metavar="NEIGHBOR", help="Send the traffic there.")]
_PREFIX_HELP = "A prefix, or a router's name for its loopback."


class LinkState(StrEnum):
    DOWN = "down"
    UP = "up"


class Power(StrEnum):
    STOP = "stop"
    START = "start"


def _lab(ctx: typer.Context, directory: Path | None) -> "Lab":
    from netmgr_agents.lab.client import Lab

    if directory is None and (config := config_path(ctx)) and Lab(config.parent).running:
        directory = config.parent
    return Lab(directory or DEFAULT_DIRECTORY)


def _done(result: dict[str, Any], as_json: bool, sentence: str) -> None:
    finish(result, as_json, lambda _: say(sentence))


def _exactly_one(**given: object) -> None:
    if sum(value not in (None, False) for value in given.values()) != 1:
        raise InputError(f"Give exactly one of {', '.join(f'--{name}' for name in given)}")


@app.command()
def up(
    topology: Annotated[str, typer.Argument(help="A file, a built-in name, or topohub:KEY.")],
    directory: Annotated[
        Path, typer.Option("--dir", metavar="DIR", help="Where to write netmgr.yaml.")
    ] = DEFAULT_DIRECTORY,
    detach: Annotated[
        bool, typer.Option("--detach", "-d", help="Return once the routers have converged.")
    ] = False,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the topology."),
    ] = None,
    pcap: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Capture every link, for Wireshark.")
    ] = None,
    tun: Annotated[
        bool, typer.Option("--tun", help="Route 198.18.0.0/15 from this machine into it (root).")
    ] = False,
    tun_router: Annotated[
        str | None, typer.Option(metavar="ROUTER", help="Where --tun enters. Default: the first.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the random timers and losses.")] = 0,
    timeout: Timeout = 300,
    as_json: AsJson = False,
) -> None:
    """Start a lab, and write the netmgr.yaml that reaches its routers.

    Examples:
      netmgr lab up textbook --detach
      netmgr lab up count-to-infinity --set rip.split_horizon=poison-reverse
      netmgr lab up topohub:sndlib/abilene --dir abilene --detach
    """
    from netmgr_agents.lab.client import start_lab

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    lab = start_lab(
        topology,
        directory,
        changes=changes or [],
        seed=seed,
        pcap=str(pcap) if pcap else None,
        tun=tun or tun_router is not None,
        tun_router=tun_router,
    )
    try:
        converged = False
        with suppress(UnknownError):
            converged = lab.settle(timeout)["converged"]
        status = lab.status() | {"converged": converged}  # one that oscillates may have moved on
        if detach:
            lab.detach()
            finish(status, as_json, show_started, 0 if converged else 3)
        with suppress(typer.Exit):
            finish(status, as_json, show_started)
        note("Ctrl-C stops it.")
        if lab.wait():
            raise UnknownError("The lab's process died", f"See {lab.directory.log}.")
    except KeyboardInterrupt:
        lab.down()


@app.command()
def down(ctx: typer.Context, directory: Directory = None, as_json: AsJson = False) -> None:
    """Stop a lab. Its netmgr.yaml and the history of its polls stay.

    Examples:
      netmgr lab down --dir abilene
    """
    lab = _lab(ctx, directory)
    stopped = lab.down()
    sentence = "The lab is down." if stopped else f"No lab was running in {lab.directory.path}."
    _done({"stopped": stopped}, as_json, sentence)


@app.command("list")
def list_labs(as_json: AsJson = False) -> None:
    """List the built-in labs.

    Examples:
      netmgr lab list
    """
    from netmgr.topology.load import built_in_names, load_built_in

    labs = [
        {"name": each.name, "routers": len(each.routers), "description": each.description}
        for each in map(load_built_in, built_in_names())
    ]
    rows = [list(lab.values()) for lab in labs]
    finish({"labs": labs}, as_json, lambda _: table(["Lab", "Routers", "Shows"], rows))


@app.command()
def show(name: Annotated[str, typer.Argument(metavar="LAB")], as_json: AsJson = False) -> None:
    """Print a built-in lab's topology file, as a start for your own.

    Examples:
      netmgr lab show textbook > mine.yaml
    """
    from netmgr.topology.load import built_in_text

    text = built_in_text(name)
    finish({"name": name, "text": text}, as_json, lambda _: print(text, end=""))


@app.command()
def status(ctx: typer.Context, directory: Directory = None, as_json: AsJson = False) -> None:
    """Show the routers, their ports, and the links.

    Examples:
      netmgr lab status --dir abilene
    """
    finish(_lab(ctx, directory).status(), as_json, show_status)


@app.command()
def settle(
    ctx: typer.Context, directory: Directory = None, timeout: Timeout = 300, as_json: AsJson = False
) -> None:
    """Wait until the routers have converged.

    Examples:
      netmgr lab settle --timeout 60
    """
    result = _lab(ctx, directory).settle(timeout)
    _done(result, as_json, f"Converged after {result['seconds']:.1f} s.")


@app.command()
def link(
    ctx: typer.Context,
    one: One,
    other: Other,
    state: LinkState,
    silent: Annotated[
        bool, typer.Option("--silent", help="Keep the carrier up, so that only timers notice.")
    ] = False,
    directory: Directory = None,
    as_json: AsJson = False,
) -> None:
    """Cut or mend the link between A and B. On a LAN it is A's cable.

    Examples:
      netmgr lab link x y down
      netmgr lab link x y up
    """
    result = _lab(ctx, directory).link(one, other, state is LinkState.UP, silent=silent)
    _done(result, as_json, f"The link {one}-{other} is {state}.")


@app.command()
def cost(
    ctx: typer.Context,
    one: One,
    other: Other,
    cost: Annotated[int, typer.Argument(min=1, max=65535)],
    one_way: Annotated[bool, typer.Option("--one-way", help="Only from A to B.")] = False,
    directory: Directory = None,
    as_json: AsJson = False,
) -> None:
    """Set a link's cost at once, with none of push-config's care.

    Examples:
      netmgr lab cost x y 60
    """
    result = _lab(ctx, directory).cost(one, other, cost, one_way=one_way)
    _done(result, as_json, f"{one} to {other} costs {cost}{'' if one_way else ', both ways'}.")


@app.command()
def impair(
    ctx: typer.Context,
    one: One,
    other: Other,
    delay: Annotated[float | None, typer.Option(metavar="MS", help="Each way.")] = None,
    loss: Annotated[float | None, typer.Option(metavar="SHARE", help="From 0 to 1.")] = None,
    directory: Directory = None,
    as_json: AsJson = False,
) -> None:
    """Give a link delay or loss.

    Examples:
      netmgr lab impair x y --delay 20 --loss 0.1
    """
    if delay is None and loss is None:
        raise InputError("Give --delay, --loss or both")
    result = _lab(ctx, directory).impair(one, other, delay_ms=delay, loss=loss)
    _done(result, as_json, f"The link {one}-{other} is changed.")


@app.command()
def router(
    ctx: typer.Context,
    name: RouterName,
    action: Power,
    directory: Directory = None,
    as_json: AsJson = False,
) -> None:
    """Cut a router's power, or start it again. It keeps its configuration.

    Examples:
      netmgr lab router y stop
      netmgr lab router y start
    """
    result = _lab(ctx, directory).router(name, action is Power.START)
    _done(result, as_json, f"{name} is {'running' if result['running'] else 'stopped'}.")


@app.command()
def route(
    ctx: typer.Context,
    name: RouterName,
    prefix: Annotated[str, typer.Argument(help=_PREFIX_HELP)],
    via: Via = None,
    discard: Annotated[bool, typer.Option("--discard", help="Drop the traffic.")] = False,
    remove: Annotated[bool, typer.Option("--remove", help="Take the route away.")] = False,
    directory: Directory = None,
    as_json: AsJson = False,
) -> None:
    """Add or remove a static route, which wins over learned ones.

    Examples:
      netmgr lab route y z --via x
      netmgr lab route y 198.18.0.6/32 --remove
    """
    _exactly_one(via=via, discard=discard, remove=remove)
    lab = _lab(ctx, directory)
    result = lab.remove_route(name, prefix) if remove else lab.route(name, prefix, via)
    does = "has no static route to {}" if remove else "discards {}"
    deed = f"sends {result['prefix']} to {via}" if via else does.format(result["prefix"])
    _done(result, as_json, f"{name} {deed}.")


@app.command()
def fault(
    ctx: typer.Context,
    name: RouterName,
    prefix: Annotated[str | None, typer.Argument(help=f"{_PREFIX_HELP} Default: all.")] = None,
    drop: Annotated[bool, typer.Option("--drop", help="Lose the traffic in silence.")] = False,
    via: Via = None,
    clear: Annotated[bool, typer.Option("--clear", help="Mend all the router's faults.")] = False,
    directory: Directory = None,
    as_json: AsJson = False,
) -> None:
    """Make a router forward otherwise than its table says. Only a probe can see it.

    Examples:
      netmgr lab fault y --drop
      netmgr lab fault x z --via w
    """
    _exactly_one(drop=drop, via=via, clear=clear)
    lab = _lab(ctx, directory)
    if clear:
        _done(lab.clear_faults(name), as_json, f"{name} forwards as its table says.")
    result = lab.fault(name, prefix, via)
    fate = f"goes to {via}" if via else "is lost"
    _done(result, as_json, f"Traffic for {result['prefix']} through {name} {fate}.")


@app.command()
def routes(
    ctx: typer.Context, name: RouterName, directory: Directory = None, as_json: AsJson = False
) -> None:
    """Show a router's table from the inside, with no poll.

    Examples:
      netmgr lab routes u
    """
    finish(_lab(ctx, directory).routes(name), as_json, show_routes)


@app.command()
def watch(
    ctx: typer.Context,
    destination: Annotated[
        str | None, typer.Argument(metavar="[DST]", help=f"{_PREFIX_HELP} Default: all.")
    ] = None,
    directory: Directory = None,
) -> None:
    """Print each change of route as it happens, until Ctrl-C.

    Examples:
      netmgr lab watch x
    """
    changes = _lab(ctx, directory).watch(destination)
    note("Watching. Change something from another terminal; Ctrl-C ends.")
    with suppress(KeyboardInterrupt):
        for change in changes:
            show_change(change)
