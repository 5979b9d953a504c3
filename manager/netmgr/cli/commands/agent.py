import re
from pathlib import Path
from typing import Annotated

import typer

from netmgr.cli.logs import start_logging
from netmgr.cli.output import note, say
from netmgr.errors import InputError

app = typer.Typer(help="Serve NETCONF on a Linux router.", no_args_is_help=True)

_NETCONF_PORT = 830


@app.command()
def frr(
    authorized_keys: Annotated[
        Path, typer.Option(metavar="FILE", help="The public keys that may log in.")
    ],
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Give this router's management address.")
    ] = f"127.0.0.1:{_NETCONF_PORT}",
    user: Annotated[str, typer.Option(metavar="NAME", help="The name to log in as.")] = "netmgr",
    state_dir: Annotated[
        Path,
        typer.Option(metavar="DIR", help="Keeps the host key, and what to undo after a crash."),
    ] = Path("/var/lib/netmgr-agent"),
    save: Annotated[
        bool, typer.Option("--save", help="Run 'write memory' once a change is final.")
    ] = False,
    pathspace: Annotated[str | None, typer.Option(metavar="NAME", help="As vtysh's -N.")] = None,
    vty_socket: Annotated[
        Path | None, typer.Option(metavar="DIR", help="As vtysh's --vty_socket.")
    ] = None,
    config_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="As vtysh's --config_dir.")
    ] = None,
) -> None:
    """Let push-config change this router's OSPF costs in FRR.

    Prints the line for the manager's known_hosts, and serves until it is stopped. A commit that is
    not confirmed is undone, also if the agent is stopped or killed.

    Examples:
      netmgr agent frr --listen 192.0.2.1:830 --authorized-keys manager.pub
      netmgr agent frr --listen 192.0.2.1:830 --authorized-keys manager.pub --save
    """
    from netmgr_agents.frr.agent import Options, serve
    from netmgr_agents.netconf.credentials import known_hosts_name

    host, port = _address(listen)
    for_vtysh = {"pathspace": pathspace, "vty_socket": vty_socket, "config_dir": config_dir}
    passed_on = [f"--{name}={value}" for name, value in for_vtysh.items() if value is not None]

    def announce(bound_port: int, host_key: str) -> None:
        name = "ADDRESS" if host in ("0.0.0.0", "::") else host
        note(f"Serving NETCONF to '{user}' on {host} port {bound_port}. For known_hosts:")
        say(f"{known_hosts_name(name, bound_port)} {host_key}")

    start_logging("info", "text")
    keys, folder = authorized_keys.expanduser(), state_dir.expanduser()
    serve(Options(host, port, user, keys, folder, passed_on, save), announce)


def _address(text: str) -> tuple[str, int]:
    found = re.fullmatch(r"(?:\[([\w:.%-]+)\]|([\w.-]+))(?::([0-9]{1,5}))?", text, re.ASCII)
    if not found or int(found[3] or 0) > 65535:
        raise InputError(f"Cannot listen on '{text}'", "Write 192.0.2.1:830 or [2001:db8::1]:830.")
    return found[1] or found[2], int(found[3] or _NETCONF_PORT)
