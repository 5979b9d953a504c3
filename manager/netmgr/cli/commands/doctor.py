from typing import Annotated

import typer

from netmgr.cli.options import AsJson, complete_router, open_manager
from netmgr.cli.output import finish, progress, say
from netmgr.cli.views import Json, count, router_label


def command(
    ctx: typer.Context,
    routers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ROUTER]...", help="Default: all.", autocompletion=complete_router),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Test SNMP and NETCONF on each router, and say what can be checked and how to cure the rest.

    It stores and changes nothing. The exit status is 3 if a router cannot be read whole, and 1 if
    only NETCONF fails.

    Examples:
      netmgr doctor
      netmgr doctor core1 --json
    """
    from netmgr.service.doctor import doctor

    manager = open_manager(ctx)
    with progress("Testing", len(routers or manager.config.routers)) as advance:
        result = doctor(manager, routers or (), advance)
    finish(result, as_json, _show, max(map(_exit_status, result["routers"]), default=0))


def _exit_status(router: Json) -> int:
    if router["snmp"]["status"] != "ok":
        return 3
    return 1 if router["netconf"] and router["netconf"]["problems"] else 0


def _show(result: Json) -> None:
    for router in result["routers"]:
        _show_router(router)
        say()
    sound = sum(not _exit_status(router) for router in result["routers"])
    say(f"{sound} of {count(len(result['routers']), 'router')} in order.")


def _show_router(router: Json) -> None:
    def line(label: str, text: str, style: str | None = None) -> None:
        say(f"  {label:12}{text}", style)

    def remarks(face: Json) -> None:
        for problem in face["problems"]:
            line("", problem, "yellow")
        for remark in face["notes"]:
            line("", f"note: {remark}")

    snmp, netconf = router["snmp"], router["netconf"]
    say(
        f"{router_label(router, 'name')} at {router['host']}  {router['description'][:70]}".strip(),
        "bold",
    )
    answers = snmp["status"] != "unreachable"
    read = f", {count(snmp['routes'], 'route')} in {snmp['seconds']:.1f} s" if answers else ""
    line(f"SNMP v{snmp['version']}:", snmp["status"] + read)
    remarks(snmp)
    if netconf:
        line(
            "NETCONF:",
            netconf["status"] + (f", {netconf['dialect']}" if netconf["dialect"] else ""),
        )
        remarks(netconf)
    if not answers:
        return
    line("MIBs:", ", ".join(router["mibs"]) or "none")
    by_reason: dict[str, list[str]] = {"": []}
    for check in router["checks"]:
        by_reason.setdefault(check["reason"], []).append(check["name"])
    line("Possible:", ", ".join(by_reason.pop("")) or "nothing")
    for number, (reason, names) in enumerate(by_reason.items()):
        line("" if number else "Not:", f"{', '.join(names)} ({reason})")
