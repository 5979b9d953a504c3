"""Reading a live agent, whatever its habits."""

from collections.abc import Sequence
from typing import Self

from netmgr.collect.snmp import pdu
from netmgr.collect.snmp.channel import Channel
from netmgr.collect.snmp.cursor import Cursor
from netmgr.collect.snmp.errors import Fault, SnmpError
from netmgr.collect.snmp.oids import Oid, oid
from netmgr.collect.snmp.pdu import ABSENT, Reply, Request, decode_value
from netmgr.collect.snmp.security import CommunitySecurity, Security
from netmgr.collect.snmp.source import OVER_THE_LIMIT, Value, Walk
from netmgr.config.snmp import SnmpSettings

_COLUMNS_AT_FULL_LENGTH = 4  # more columns than this share the values of one reply
_FIRST_REPETITIONS = 6  # most tables are short, and what follows them costs the agent time
_SIGN_OF_LIFE = Request(pdu.GET, [oid("1.3.6.1.2.1.1.3.0")])
_LOST = (Fault.TIMEOUT, Fault.UNDECODABLE)


class Session:
    """A Source, and a context manager. Make it inside a running event loop."""

    def __init__(self, host: str, settings: SnmpSettings, batch: int | None = None) -> None:
        """`batch` is the `reduced_batch` of an earlier session with this agent."""
        self.reduced_batch = batch  # values in one reply, where the usual number was too many
        self.tags: dict[Oid, int] | None = None  # if set, it gathers each value's type
        self._settings = settings
        self._channel = Channel(host, settings)
        self._security: Security | None = None
        self._answered = False
        self._gone: SnmpError | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._channel.close()

    async def get(self, names: Sequence[Oid]) -> dict[Oid, Value]:
        if not names:
            return {}
        reply = await self._ask(Request(pdu.GET, names))
        if (lacking := _lacking(reply, len(names))) is not None:
            return await self.get([*names[:lacking], *names[lacking + 1 :]])
        if not reply.error and set(reply.names) == set(names):
            found = zip(reply.names, reply.encoded_values, strict=True)
            return {name: decode_value(value) for name, value in found if value[0] not in ABSENT}
        if len(names) == 1:
            raise _agent_error(reply)
        half = len(names) // 2
        return await self.get(names[:half]) | await self.get(names[half:])

    async def answers(self) -> bool:
        try:
            await self._ask(_SIGN_OF_LIFE)
        except SnmpError:
            return False
        return True

    async def walk(self, columns: Sequence[Oid]) -> Walk:
        """All columns side by side, so that a row's cells are read at one moment."""
        settings = self._settings
        cursors = [Cursor(prefix, prefix) for prefix in columns]
        most = 1 if settings.version == "1" else settings.max_repetitions or 1
        batch = self.reduced_batch or max(_COLUMNS_AT_FULL_LENGTH * most, len(columns))
        longest, losses, too_large = min(_FIRST_REPETITIONS, most), 0, False
        while active := [cursor for cursor in cursors if not cursor.done][:batch]:
            repetitions = min(longest, batch // len(active))
            asked = repetitions * len(active)
            try:
                reply = await self._ask(
                    _successors([cursor.last for cursor in active], repetitions)
                )
            except SnmpError as error:
                if self._gone or asked == 1 or error.fault not in _LOST:
                    raise
                # The agent lives. Once, it was busy; twice, the reply is too large for the path.
                if (losses := losses + 1) > 1:
                    batch, too_large = max(asked // 8, 1), True
                continue
            if reply.names and not reply.error:
                self._take(reply, active)
                longest, losses = most, 0
                if too_large:
                    self.reduced_batch = batch
            elif repetitions == 1 and (ended := _lacking(reply, asked)) is not None:
                active[ended].stop()
            elif asked > 1:
                batch, too_large = asked // 2, reply.error in (0, pdu.TOO_BIG)
            else:
                active[0].stop(_agent_error(reply).problem)
        reason = next((cursor.cut_short for cursor in cursors if cursor.cut_short), "")
        return Walk([cursor.cells for cursor in cursors], reason)

    def _take(self, reply: Reply, active: list[Cursor]) -> None:
        """A short reply is not the end of a table: only a name beyond the column is."""
        keys: list[bytes] = []
        step, limit = len(active), self._settings.max_rows
        for place, cursor in enumerate(active[: len(reply.names)]):
            keys = cursor.advance(reply.names[place::step], reply.encoded_values[place::step], keys)
            if len(cursor.cells) > limit:
                while len(cursor.cells) > limit:
                    cursor.cells.popitem()
                cursor.stop(f"it has more than {limit:,} rows, {OVER_THE_LIMIT}")

    async def _ask(self, request: Request) -> Reply:
        if self._gone:
            raise self._gone
        security = self._security = self._security or self._new_security()
        try:
            reply = await security.ask(request)
        except SnmpError as error:
            lost = error.fault in _LOST and self._answered
            if not (lost and await self._is_alive(security)):
                self._gone = error
            raise
        if reply.error == pdu.AUTHORIZATION_ERROR:
            cure = "Give these credentials a read view; with version 3, check auth and priv."
            raise SnmpError(Fault.DENIED, "its agent denies access", cure)
        self._answered = True
        if self.tags is not None:
            for name, value in zip(reply.names, reply.encoded_values, strict=True):
                if value[0] not in ABSENT and not reply.error:
                    self.tags[name] = value[0]
        return reply

    async def _is_alive(self, security: Security) -> bool:
        try:
            await security.ask(_SIGN_OF_LIFE)
        except SnmpError:
            return False
        return True

    def _new_security(self) -> Security:
        if self._settings.version != "3":
            return CommunitySecurity(self._channel, self._settings)
        from netmgr.collect.snmp.usm import UserSecurity  # pysnmp is slow to import

        return UserSecurity(self._channel, self._settings)


def _successors(names: list[Oid], repetitions: int) -> Request:
    if repetitions > 1:
        return Request(pdu.GET_BULK, names, repetitions)
    return Request(pdu.GET_NEXT, names)


def _lacking(reply: Reply, asked: int) -> int | None:
    """SNMPv1 tells of a missing object, or of the end, by an error that points at one name."""
    if reply.error != pdu.NO_SUCH_NAME:
        return None
    if asked == 1:
        return 0
    return reply.error_index - 1 if 0 < reply.error_index <= asked else None


def _agent_error(reply: Reply) -> SnmpError:
    names = {0: "nothing that was asked for", pdu.TOO_BIG: "tooBig", pdu.GEN_ERR: "genErr"}
    what = names.get(reply.error, f"error {reply.error}")
    return SnmpError(Fault.AGENT_ERROR, f"the agent answers with {what}")
