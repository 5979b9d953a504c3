"""The tour. What it shows comes from the same use cases and views as the commands that it names."""

import signal
import sys
import tempfile
from contextlib import closing

from netmgr.cli.output import say
from netmgr.cli.views import show_check, show_path, show_poll
from netmgr.config.loading import load_config
from netmgr.service.checking import check, poll_and_check
from netmgr.service.manager import Manager
from netmgr.service.paths import path
from netmgr.service.polling import poll
from netmgr_agents.lab.client import Lab, start_lab


def run_demo(listen: str | None, *, once: bool) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # so that the clean-up below runs
    with tempfile.TemporaryDirectory(prefix="netmgr-demo-") as folder:
        _step("Start six emulated OSPF routers, each with an SNMP agent.", "lab up textbook")
        with (
            start_lab("textbook", folder) as lab,
            closing(Manager(load_config(lab.config))) as manager,
        ):
            _tour(lab, manager)
            if not once:
                from netmgr.cli.serving import serve

                serve(manager, listen)


def _tour(lab: Lab, manager: Manager) -> None:
    from netmgr.cli.probe_views import show_traceroute
    from netmgr.service.probing import traceroute

    lab.settle()
    say(f"Converged: {', '.join(router.name for router in manager.config.routers)}.")
    _step("Read them. netmgr knows only what SNMP tells it.", "poll")
    show_poll(poll(manager))
    _step("Compare their tables with Dijkstra and Bellman-Ford.", "path u z")
    show_path(path(manager, "u", "z"))
    _step("Check every address from every router.", "check")
    show_check(check(manager))

    _step(
        "Plant a mistake: a static route on y sends z's traffic back to x.", "lab route y z --via x"
    )
    lab.route("y", "z", "x")
    lab.settle()
    _step("Find it.", "check --poll")
    show_check(poll_and_check(manager))
    _step("See a packet go round.", "traceroute z --from u")
    show_traceroute(traceroute(manager, "z", "u"))

    _step("Take the route away.", "lab route y z --remove", "check --poll")
    lab.remove_route("y", "z")
    lab.settle()
    show_check(poll_and_check(manager))


def _step(purpose: str, *commands: str) -> None:
    say()
    say(f"# {purpose}", "bold cyan")
    for command in commands:
        say(f"$ netmgr {command}", "bold")
