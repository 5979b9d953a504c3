"""Changing costs, by the code that `push-config` runs."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from pydantic import Field

from netmgr.service import changes, draining, push
from netmgr.service.change_plans import Plan, PushOptions, plan_json, plan_push
from netmgr.service.get_config import get_config as read_config
from netmgr.service.manager import Json, Manager
from netmgr.service.reverting import plan_rollback
from netmgr.service.users import OPERATOR
from netmgr.store.sql import LARGEST_ID
from netmgr.web.access import visitor
from netmgr.web.api import replies as r
from netmgr.web.api.arguments import Arguments, Limit, Link, LinkCosts, Text
from netmgr.web.api.operations import Operations
from netmgr.web.site import site

operations = Operations("Changes")
_WITH_EVENTS = r.fields(r.CHANGE, events=r.many(r.fields(at=r.TIME, message=r.TEXT)))


class ChangeArguments(Arguments):
    dry_run: bool = Field(description="True gives the plan and changes nothing. It has no default.")
    steps: list[list[dict[str, Any]]] | None = Field(
        None, description="Those of a dry run. The change is refused if they would now differ."
    )
    wait: bool = Field(True, description="False answers once it runs; follow it at /changes/{id}.")
    direct: bool = False
    force: bool = False
    link_subnets: bool = False
    timeout: float | None = Field(None, gt=0, le=3600, description="Seconds, for each step.")
    comment: Text = ""


class PushArguments(ChangeArguments):
    links: LinkCosts


class DrainArguments(ChangeArguments, Link):
    pass


class ListArguments(Arguments):
    limit: Limit = 20
    before: int | None = Field(None, ge=1, le=LARGEST_ID, description="An id, for the next page.")


class ConfigArguments(Arguments):
    router: Text
    source: Literal["running", "candidate", "startup"] = "running"


@operations.post("/push-config", r.CHANGE, OPERATOR)
def push_config(manager: Manager, asked: PushArguments) -> Json:
    """Change link costs on every router or on none. `status` tells how it ended."""
    return _change(asked, partial(plan_push, manager, [link.request() for link in asked.links]))


@operations.post("/drain", r.CHANGE, OPERATOR)
def drain(manager: Manager, asked: DrainArguments) -> Json:
    """Move traffic off a link."""
    plan = partial(draining.plan_drain, manager, *asked.ends, interface=asked.interface)
    return _change(asked, plan)


@operations.post("/undrain", r.CHANGE, OPERATOR)
def undrain(manager: Manager, asked: DrainArguments) -> Json:
    """Give a drained link its cost back."""
    plan = partial(draining.plan_undrain, manager, *asked.ends, interface=asked.interface)
    return _change(asked, plan)


@operations.post("/changes/{id}/rollback", r.CHANGE, OPERATOR)
def rollback(manager: Manager, number: int, asked: ChangeArguments) -> Json:
    """Put back the costs from before a change."""
    return _change(asked, partial(plan_rollback, manager, number))


@operations.get("/changes", r.fields(changes=r.many(r.CHANGE)))
def list_changes(manager: Manager, asked: ListArguments) -> Json:
    """The changes that were pushed, newest first."""
    return changes.list_changes(manager, asked.limit, asked.before)


@operations.get("/changes/{id}", _WITH_EVENTS)
def show_change(manager: Manager, number: int) -> Json:
    """A change, with its events so far."""
    return changes.show_change(manager, number)


@operations.post("/recover", r.fields(recovered=r.many(r.CHANGE)), OPERATOR)
def recover(manager: Manager) -> Json:
    """Finish or undo every change that was left part-way."""
    return site().changes.recover()


@operations.post("/changes/{id}/abandon", _WITH_EVENTS, OPERATOR)
def abandon(manager: Manager, number: int) -> Json:
    """Stop trying to recover a change."""
    push.abandon(manager, number, visitor().name)
    return changes.show_change(manager, number)


@operations.post("/get-config", r.fields(router=r.TEXT, source=r.TEXT, xml=r.TEXT), OPERATOR)
def get_config(manager: Manager, asked: ConfigArguments) -> Json:
    """A router's configuration, read over NETCONF, with its secrets hidden."""
    return read_config(manager, asked.router, asked.source)


def _change(asked: ChangeArguments, plan: Callable[[PushOptions], Plan]) -> Json:
    chosen = asked.model_dump(include=set(ChangeArguments.model_fields) - {"steps", "wait"})
    options = PushOptions(user=visitor().name, **chosen)
    if asked.dry_run:
        return plan_json(plan(options))
    return site().changes.apply(partial(plan, options), asked.steps, wait=asked.wait)
