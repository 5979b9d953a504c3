import os

from netmgr.cli.changing import undo_on_termination
from netmgr.config.loading import load_config
from netmgr.model.changes import LinkRequest
from netmgr.service.change_plans import PushOptions, plan_push
from netmgr.service.manager import Manager
from netmgr.service.push import apply_plan


def push(manager, a, b, cost, on_progress=lambda number, event: None, **options):
    plan = plan_push(manager, [LinkRequest(a, b, cost, cost)], PushOptions(**options))
    return apply_plan(manager, plan, on_progress)


def costs_of(lab, a, b):
    """As the lab itself has them."""
    return next(link["cost"] for link in lab.status()["links"] if link["ends"] == [a, b])


def at(moment, action):
    """A progress callback that acts once, just before the work that `moment` announces."""
    waiting = [action]

    def on_progress(number, event):
        if event.message.startswith(moment) and waiting:
            waiting.pop()()

    return on_progress


def push_until_killed(config, moment, number):
    def die():
        os.kill(os.getpid(), number)

    undo_on_termination()
    push(Manager(load_config(config)), "x", "y", 10, at(moment, die))


def with_netconf_at(config, ports, known_hosts, **settings):
    """The configuration, with these routers' NETCONF on other ports."""

    def moved(router):
        netconf = router.netconf.model_copy(update={"port": ports[router.name], **settings})
        return router.model_copy(update={"netconf": netconf})

    routers = tuple(moved(each) if each.name in ports else each for each in config.routers)
    return config.model_copy(update={"routers": routers, "netconf_known_hosts": known_hosts})
