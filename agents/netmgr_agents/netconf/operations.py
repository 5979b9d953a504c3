"""The operations of RFC 6241 sections 7 and 8, and get-schema (RFC 6022)."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from lxml import etree

from netmgr_agents.netconf import monitoring
from netmgr_agents.netconf.datastores import CANDIDATE, RUNNING
from netmgr_agents.netconf.filters import apply_filter, may_select
from netmgr_agents.netconf.merge import overlay
from netmgr_agents.netconf.messages import RpcError, add_errors, base, local_name
from netmgr_agents.netconf.parameters import Parameters, invalid
from netmgr_agents.netconf.session import Session
from netmgr_yang import Tree, YangError, edit, modules, to_xml, without_secrets
from netmgr_yang.codec import Element

if TYPE_CHECKING:
    from netmgr_agents.netconf.server import Server

_CONFIRM_TIMEOUT = 600
_MAX_ERRORS = 100  # in one reply


class Call:
    """One request. An operation that adds nothing to the reply is answered with <ok/>."""

    def __init__(self, server: Server, session: Session, request: Element, reply: Element) -> None:
        self._server = server
        self._stores = server.datastores
        self._session = session
        self._client = session.client
        self._request = request
        self._reply = reply

    def run(self) -> None:
        operation = _OPERATIONS.get(self._request.tag)
        if operation is None:
            message = f"This server has no operation {self._request.tag[:200]}."
            raise RpcError("operation-not-supported", message)
        operation(self)
        if not len(self._reply):
            etree.SubElement(self._reply, base("ok"))

    def get(self) -> None:
        subtree = Parameters(self._request, "filter").subtree_filter()
        server = self._server
        tree = monitoring.yang_library() | monitoring.netconf_state(
            server.sessions.values(), self._stores.locks, server.counters, server.since
        )
        tree = overlay(self._stores.read(RUNNING), server.backend.state()) | tree
        if may_select(subtree, ("routing", "ribs")) and (routes := server.backend.routes()):
            rib = {
                "name": "ipv4-main",
                "address-family": "ietf-ipv4-unicast-routing:ipv4-unicast",
                "routes": {"route": routes},
            }
            tree = overlay(tree, {"ietf-routing:routing": {"ribs": {"rib": [rib]}}})
        self._answer(tree, subtree)

    def get_config(self) -> None:
        given = Parameters(self._request, "source", "filter")
        self._answer(self._stores.read(given.datastore("source")), given.subtree_filter())

    def _answer(self, tree: Tree, subtree: Element | None) -> None:
        # Secrets go before the filter is applied, or a content match could test guesses.
        data = to_xml(without_secrets(tree), etree.SubElement(self._reply, base("data")))
        if subtree is not None:
            apply_filter(subtree, data)

    def edit_config(self) -> None:
        given = Parameters(
            self._request, "target", "default-operation", "test-option", "error-option", "config"
        )
        target = given.datastore("target")
        default = given.choice("default-operation", "merge", "replace", "none")
        test = given.choice("test-option", "test-then-set", "set", "test-only")
        on_error = given.choice(
            "error-option", "stop-on-error", "rollback-on-error", "continue-on-error"
        )
        config = given.require("config")
        if test != "test-only":
            self._stores.require_writable(target, self._client)
        errors: list[YangError] | None = [] if on_error == "continue-on-error" else None
        tree = edit(self._stores.read(target), config, default, errors)
        # The candidate may be incomplete until it is committed (RFC 7950 section 8.3.3), so it
        # is tested as a whole only on request. Running is tested whatever the request says.
        asked = given.get("test-option") is not None and test != "set"
        if test == "test-only" or (asked and target == CANDIDATE):
            self._stores.check(tree)
        if test != "test-only":
            self._stores.write(target, tree, self._client)
        add_errors(self._reply, (errors or [])[:_MAX_ERRORS])

    def copy_config(self) -> None:
        given = Parameters(self._request, "target", "source")
        target = given.datastore("target")
        source = given.source("source", RUNNING, CANDIDATE, "config")
        if local_name(source) == target:
            raise invalid("source", "The source and the target are the same.")
        self._stores.read(target)
        self._stores.write(target, self._content(source), self._client)

    def delete_config(self) -> None:
        Parameters(self._request, "target").require("target")
        raise invalid("target", "Only a startup datastore can be deleted, and there is none.")

    def validate(self) -> None:
        source = Parameters(self._request, "source").source("source", RUNNING, CANDIDATE, "config")
        self._stores.check(self._content(source))

    def _content(self, source: Element) -> Tree:
        name = local_name(source)
        if name != "config":
            return self._stores.read(name)
        self._stores.read(RUNNING)  # the back end checks against what it last read
        return edit({}, source)

    def lock(self) -> None:
        self._stores.lock(Parameters(self._request, "target").datastore("target"), self._client)

    def unlock(self) -> None:
        self._stores.unlock(Parameters(self._request, "target").datastore("target"), self._client)

    def commit(self) -> None:
        given = Parameters(self._request, "confirmed", "confirm-timeout", "persist", "persist-id")
        timeout = None
        if given.get("confirm-timeout") is not None or given.get("persist") is not None:
            given.require("confirmed")  # or a commit meant as a trial would be final
        if given.get("confirmed") is not None:
            timeout = given.number("confirm-timeout", _CONFIRM_TIMEOUT)
        self._stores.commit(self._client, timeout, given.text("persist"), given.text("persist-id"))

    def cancel_commit(self) -> None:
        given = Parameters(self._request, "persist-id")
        self._stores.cancel_commit(self._client, given.text("persist-id"))

    def discard_changes(self) -> None:
        Parameters(self._request)
        self._stores.discard_changes(self._client)

    def close_session(self) -> None:
        Parameters(self._request)
        self._server.end(self._session, dropped=False)

    def kill_session(self) -> None:
        number = Parameters(self._request, "session-id").number("session-id")
        victim = self._server.sessions.get(number)
        if victim is None:
            raise invalid("session-id", f"There is no session {number}.")
        if victim is self._session:
            raise invalid("session-id", "A session cannot kill itself. Use close-session.")
        self._server.end(victim, dropped=False)
        victim.hang_up()

    def get_schema(self) -> None:
        given = Parameters(self._request, "identifier", "version", "format")
        module = modules().get((given.require("identifier").text or "").strip())
        if module is None:
            raise invalid("identifier", "There is no such module. The YANG library lists them.")
        if (given.text("version") or module.revision) != module.revision:
            raise invalid("version", f"The only version of {module.name} is {module.revision}.")
        if (given.text("format") or "yang").rpartition(":")[2] != "yang":
            raise invalid("format", "The only format is yang.")
        nsmap: dict[Any, str] = {None: monitoring.MONITORING}
        data = etree.SubElement(self._reply, f"{{{monitoring.MONITORING}}}data", nsmap=nsmap)
        data.text = module.text()


_OPERATIONS: dict[str, Callable[[Call], None]] = {
    base("get"): Call.get,
    base("get-config"): Call.get_config,
    base("edit-config"): Call.edit_config,
    base("copy-config"): Call.copy_config,
    base("delete-config"): Call.delete_config,
    base("validate"): Call.validate,
    base("lock"): Call.lock,
    base("unlock"): Call.unlock,
    base("commit"): Call.commit,
    base("cancel-commit"): Call.cancel_commit,
    base("discard-changes"): Call.discard_changes,
    base("close-session"): Call.close_session,
    base("kill-session"): Call.kill_session,
    f"{{{monitoring.MONITORING}}}get-schema": Call.get_schema,
}
