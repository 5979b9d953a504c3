"""Accepting switches: TLS, the handshake, and the list of those that may connect."""

import asyncio
import logging
import socket
import ssl
import time
from collections.abc import Awaitable, Callable, Mapping

from netmgr.config.sdn import SdnSettings, SwitchSettings, TlsSettings
from netmgr.control import replies, requests
from netmgr.control.replies import ProtocolError
from netmgr.control.session import PATIENCE_SECONDS, Session
from netmgr.errors import InputError

_SPARE_CONNECTIONS = 64
_REPEAT_COMPLAINT_AFTER = 60.0

log = logging.getLogger(__name__)


class Listener:
    """Binds when it is made, so that bad settings are refused at once."""

    def __init__(self, settings: SdnSettings, switches: Mapping[str, SwitchSettings]) -> None:
        self._switches = switches
        self._names = {switch.datapath_id: name for name, switch in switches.items()}
        self._tls = _tls_context(settings.tls) if settings.tls else None
        self._connections = 0
        self._complaints: dict[str, float] = {}
        family = socket.AF_INET6 if ":" in settings.endpoint[0] else socket.AF_INET
        try:
            self._socket = socket.create_server(settings.endpoint, family=family, backlog=1024)
        except OSError as error:
            problem = f"Cannot listen for switches on {settings.listen}: {error.strerror}"
            raise InputError(problem, "Free that port, or change `listen` under sdn:.") from None

    async def serve(self, on_switch: Callable[[str, Session], Awaitable[None]]) -> None:
        """`on_switch` holds a session for as long as it lasts."""

        async def accepted(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            session, peer = Session(reader, writer), (writer.get_extra_info("peername") or "?")[0]
            self._connections += 1
            try:
                name = await self._admit(session, writer)
                await on_switch(name, session)
            except ProtocolError as reason:
                self._complain(f"Closed an OpenFlow connection from {peer}: {reason}")
            except asyncio.CancelledError:
                pass  # Python 3.11 would log a handler that ends so
            finally:
                self._connections -= 1
                session.close("the controller is stopping")

        server = await asyncio.start_server(accepted, sock=self._socket)
        try:
            await asyncio.Event().wait()
        finally:
            server.close()

    async def _admit(self, session: Session, writer: asyncio.StreamWriter) -> str:
        if self._connections > len(self._switches) + _SPARE_CONNECTIONS:
            raise ProtocolError("too many are open")
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                if self._tls:
                    await writer.start_tls(self._tls)
                await session.greet()
        except TimeoutError:
            raise ProtocolError(f"it sent no hello within {PATIENCE_SECONDS:g} s") from None
        except OSError as error:
            raise ProtocolError(f"TLS failed ({_reason(error)})") from None
        session.start()
        number = replies.datapath_id(await session.ask(requests.features()))
        if number not in self._names:
            raise ProtocolError(f"no router has the datapath_id {number:016x}")
        name = self._names[number]
        if wanted := self._switches[name].certificate_name:
            subject = writer.get_extra_info("peercert")["subject"]
            if not any(("commonName", wanted) in part for part in subject):
                raise ProtocolError(
                    f"it claims to be {name}, but its certificate is not for {wanted}"
                )
        return name

    def _complain(self, text: str) -> None:
        """A switch that is turned away comes back every few seconds."""
        now = time.monotonic()
        self._complaints = {
            each: at for each, at in self._complaints.items() if now < at + _REPEAT_COMPLAINT_AFTER
        }
        if text not in self._complaints and len(self._complaints) < 100:
            self._complaints[text] = now
            log.warning("%s", text)


def _tls_context(settings: TlsSettings) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.verify_mode = ssl.CERT_REQUIRED
    files = f"{settings.certificate} with {settings.key_file}"
    try:
        context.load_cert_chain(settings.certificate, settings.key_file, password="")
        files = str(settings.client_ca)
        context.load_verify_locations(settings.client_ca)
    except OSError as error:
        cure = "Under sdn: tls:, name PEM files, the key one without a passphrase."
        raise InputError(f"Cannot use {files}: {_reason(error)}", cure) from None
    return context


def _reason(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        reason = getattr(error, "verify_message", None) or error.reason or "not in PEM form"
        return reason.replace("_", " ").lower()
    return error.strerror or "the connection was closed"
