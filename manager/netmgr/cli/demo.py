"""The tour. What it shows comes from the same use cases and views as the commands that it names."""

import secrets
import signal
import socket
import sys
import tempfile
from contextlib import ExitStack, closing, suppress
from functools import partial

from netmgr.cli.output import say
from netmgr.cli.views import show_check, show_path, show_poll
from netmgr.config.loading import load_config
from netmgr.config.settings import Config
from netmgr.config.web import DEFAULT_LISTEN, Endpoint, parse_listen
from netmgr.errors import InputError
from netmgr.service.checking import check, poll_and_check
from netmgr.service.manager import Manager
from netmgr.service.paths import path
from netmgr.service.polling import poll
from netmgr.service.users import OPERATOR, User, add_user
from netmgr_agents.lab.client import Lab, start_lab

_BRISK_SECONDS = 5  # between polls and between probes, so that graphs fill while one looks


def run_demo(listen: str | None, *, once: bool) -> None:
    endpoint = parse_listen(listen or DEFAULT_LISTEN)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit(0))  # so that the clean-up below runs
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="netmgr-demo-"))
        _step("Start six emulated OSPF routers, each with an SNMP agent.", "lab up textbook")
        lab = stack.enter_context(start_lab("textbook", folder))
        manager = stack.enter_context(closing(Manager(_brisk(load_config(lab.config)))))
        if once:
            _tour(lab, manager)
            return
        user = User("demo", OPERATOR)
        add_user(manager, *user, secrets.token_urlsafe())
        listener = stack.enter_context(_listen(endpoint, manager, or_any_port=not listen))
        _tour(lab, manager)
        _serve(lab, manager, listener, user)


def _brisk(config: Config) -> Config:
    probes = config.probes.model_copy(update={"interval": _BRISK_SECONDS})
    return config.model_copy(update={"poll_interval": _BRISK_SECONDS, "probes": probes})


def _listen(endpoint: Endpoint, manager: Manager, *, or_any_port: bool) -> socket.socket:
    from netmgr.web.server import listen_on

    try:
        return listen_on(endpoint, manager)
    except InputError:
        if not or_any_port:
            raise
        return listen_on(endpoint._replace(port=0), manager)


def _serve(lab: Lab, manager: Manager, listener: socket.socket, user: User) -> None:
    from netmgr.cli.serving import serve
    from netmgr.web.site import Demo

    def repair() -> None:
        lab.link("u", "x", up=True)
        with suppress(InputError):  # there was no loop
            lab.remove_route("y", "z")

    demo = Demo(
        key=secrets.token_urlsafe(24),
        user=user,
        cut_link=partial(lab.link, "u", "x", up=False),
        plant_loop=partial(lab.route, "y", "z", "x"),
        repair=repair,
    )
    url = Endpoint(*listener.getsockname()[:2]).url
    _step("Watch it all day. Ctrl-C ends the demo, and leaves nothing behind.", "serve")
    say(f"Dashboard:   {url}")
    say(f"As operator: {url}login?key={demo.key}", "bold")
    say(f"Commands:    netmgr --config {lab.config} check")
    serve(manager, listener, demo)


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
