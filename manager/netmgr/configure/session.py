"""One NETCONF session (RFC 6241). Replies are judged here, since ncclient lets errors pass."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Self

import paramiko
from lxml import etree
from ncclient.operations.rpc import RPC

from netmgr.config.netconf import NetconfSettings
from netmgr.config.routers import RouterConfig
from netmgr.configure.errors import RequestRefusedError, RpcError, SessionLostError
from netmgr.configure.transport import Transport
from netmgr.configure.xml import BASE, Element, text_of

_CAPABILITY = "urn:ietf:params:netconf:capability:"
# Junos, among others, still spells some capabilities as the drafts did.
_OLD_CAPABILITY = "urn:ietf:params:xml:ns:netconf:capability:"
_YUMA = "http://netconfcentral.org/ns/yuma-ncx"
_NOTHING = '<get-config><source><running/></source><filter type="subtree"/></get-config>'
_GOODBYE_SECONDS = 2.0


class _Request(RPC):  # type: ignore[misc]
    def _wrap(self, operation: str) -> str:
        """As text: moving an element into ncclient's envelope drops prefixes that values use."""
        envelope = f'<rpc xmlns="{BASE}" message-id="{self.id}">{operation}</rpc>'
        return f'<?xml version="1.0" encoding="UTF-8"?>{envelope}'


class Session:
    def __init__(
        self,
        router: RouterConfig,
        known_hosts: Path,
        on_warning: Callable[[str], None] = lambda warning: None,
    ) -> None:
        self.name = router.name
        self.settings = router.netconf or NetconfSettings()
        self._on_warning = on_warning
        self._transport = Transport(router.name, router.host, self.settings)
        self._transport.open(known_hosts)
        self.capabilities = tuple(
            uri.strip().replace(_OLD_CAPABILITY, _CAPABILITY)
            for uri in self._transport.server_capabilities
        )
        self.is_netconfd = any(uri.startswith(_YUMA) for uri in self.capabilities)
        if self.is_netconfd:
            # It holds back a request that it read together with our hello, until more arrives.
            self._exchange(_NOTHING, "a first request", self.settings.timeout, repeat=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def connected(self) -> bool:
        return bool(self._transport.connected)

    def supports(self, capability: str) -> bool:
        """`capability` is a name such as "candidate", or with a version "validate:1.1"."""
        wanted = f"{_CAPABILITY}{capability}:"
        return any(f"{uri.partition('?')[0]}:".startswith(wanted) for uri in self.capabilities)

    def close(self) -> None:
        if self.connected:
            with suppress(SessionLostError):
                self._exchange("<close-session/>", "close-session", _GOODBYE_SECONDS)
        self._transport.close()

    def do(self, operation: str, what: str) -> None:
        """`what` names the request in messages."""
        reply = self._call(operation, what)
        if reply.find(".//{*}ok") is None:
            raise RequestRefusedError(f"{self.name} did not answer {what} with <ok/>")

    def get_config(self, subtree: str | None = None, source: str = "running") -> Element:
        return self._data("get-config", f"<source><{source}/></source>", subtree)

    def get(self, subtree: str | None = None) -> Element:
        return self._data("get", "", subtree)

    def _data(self, verb: str, source: str, subtree: str | None) -> Element:
        wanted = "" if subtree is None else f'<filter type="subtree">{subtree}</filter>'
        data = self._call(f"<{verb}>{source}{wanted}</{verb}>", verb).find("{*}data")
        if data is None:
            raise RequestRefusedError(f"{self.name} answered {verb} with no <data>")
        return data

    def _call(self, operation: str, what: str) -> Element:
        reply = self._exchange(operation, what, self.settings.timeout)
        # Every rpc-error counts, at any depth, in any namespace, and also beside an <ok/>.
        found = [_rpc_error(element) for element in reply.iter("{*}rpc-error")]
        for warning in found:
            if warning.severity == "warning":
                self._on_warning(f"{self.name} warns, on {what}: {warning}")
        if errors := tuple(error for error in found if error.severity != "warning"):
            reasons = "; ".join(dict.fromkeys(map(str, errors)))
            raise RequestRefusedError(f"{self.name} refused {what}: {reasons}", errors=errors)
        return reply

    def _exchange(self, operation: str, what: str, timeout: float, repeat: bool = False) -> Element:
        new_request = partial(_Request, self._transport, self._transport.device, async_mode=True)
        request = new_request()
        deadline = time.monotonic() + timeout
        try:
            with suppress(OSError, EOFError, paramiko.SSHException):
                request._request(operation)
                while not request.event.wait(0.5 if repeat else 0.05) and self.connected:
                    if time.monotonic() > deadline:
                        problem = f"{self.name} did not answer {what} within {timeout:g} s"
                        cure = "If it is merely slow, raise `timeout` under `netconf:`."
                        raise SessionLostError(problem, cure)
                    if repeat:
                        new_request()._request(operation)
            if request.reply is None:
                detail = str(request.error) if str(request.error).startswith("it sent") else ""
                problem = f"The session with {self.name} ended during {what}"
                raise SessionLostError(f"{problem}: {detail}" if detail else problem)
            return self._parsed(request.reply.xml, what)
        except BaseException:
            # Whatever the router still does with the request, nothing more may follow it.
            self._transport.close()
            raise

    def _parsed(self, text: str, what: str) -> Element:
        parser = etree.XMLParser(
            resolve_entities=False, remove_blank_text=True, remove_comments=True, encoding="utf-8"
        )
        try:
            reply = etree.fromstring(text.encode(), parser)
        except etree.XMLSyntaxError as error:
            raise SessionLostError(f"{self.name} answered {what} with bad XML: {error}") from None
        if reply.getroottree().docinfo.internalDTD is not None:  # RFC 6241, section 3.2
            raise SessionLostError(f"{self.name} answered {what} with a document type declaration")
        return reply


def _rpc_error(element: Element) -> RpcError:
    return RpcError(
        severity=text_of(element, "error-severity").lower(),
        tag=text_of(element, "error-tag"),
        message=" ".join(text_of(element, "error-message").split())[:500],
        path=text_of(element, "error-path")[:300],
        session_id=text_of(element, "error-info/session-id"),
    )
