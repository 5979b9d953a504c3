"""Reading a live agent, whatever its habits."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from netmgr.collect.snmp import pdu
from netmgr.collect.snmp.channel import Channel
from netmgr.collect.snmp.errors import Fault, SnmpError
from netmgr.collect.snmp.oids import Oid, oid, unpacked
from netmgr.collect.snmp.pdu import Reply, Request, decode_value
from netmgr.collect.snmp.security import CommunitySecurity, Security
from netmgr.collect.snmp.source import OVER_THE_LIMIT, Column, Value, Walk
from netmgr.config.snmp import SnmpSettings

_COLUMNS_AT_FULL_LENGTH = 4  # more columns than this share the values of one reply
_FIRST_REPETITIONS = 6  # most tables are short, and what follows them costs the agent time
_ABSENT = (pdu.NO_SUCH_OBJECT, pdu.NO_SUCH_INSTANCE, pdu.END_OF_MIB_VIEW)
_END = bytes((pdu.END_OF_MIB_VIEW, 0))
_SIGN_OF_LIFE = Request(pdu.GET, [oid("1.3.6.1.2.1.1.3.0")])
_LOST = (Fault.TIMEOUT, Fault.UNDECODABLE)
_STUCK = "the agent goes round in circles"


@dataclass(slots=True)
class _Cursor:
    prefix: Oid
    last: Oid
    cells: Column = field(default_factory=dict)
    done: bool = False
    cut_short: str = ""

    def stop(self, reason: str = "") -> None:
        self.done, self.cut_short = True, reason

    def advance(self, names: list[Oid], values: list[bytes], keys: list[bytes]) -> list[bytes]:
        """Take this column's share of a reply. Indexes equal to `keys` are not kept twice."""
        prefix, start, known = self.prefix, len(self.prefix), len(self.cells)
        indexes = [name[start:] for name in names if name.startswith(prefix)]
        if len(indexes) < len(names) or values[-1][0] in _ABSENT or _END in values:
            indexes = indexes[: self._rows_before_end(names, values)]
        self.cells.update(
            zip(keys if indexes == keys else indexes, map(decode_value, values), strict=False)
        )
        self.last = names[-1]
        # Rows may come in any order, so long as some are new.
        if len(self.cells) == known and not self.done:
            self.stop(_STUCK)
        return keys or indexes

    def _rows_before_end(self, names: list[Oid], values: list[bytes]) -> int:
        for place, (name, value) in enumerate(zip(names, values, strict=True)):
            repeated = name == (names[place - 1] if place else self.last)
            if value[0] == pdu.END_OF_MIB_VIEW or (repeated and value[0] in _ABSENT):
                self.stop()
                return place
            if not name.startswith(self.prefix):
                self.stop(_STUCK if unpacked(name) < unpacked(self.prefix) else "")
                return place
        return len(names)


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
        names = list(names)
        while names:
            try:
                reply = await self._ask(Request(pdu.GET, names))
            except SnmpError as error:
                if self._gone or len(names) == 1 or error.fault is not Fault.UNDECODABLE:
                    raise
                break
            if reply.error == pdu.NO_SUCH_NAME and 0 < reply.error_index <= len(names):
                del names[reply.error_index - 1]  # SNMPv1 names what it lacks, one at a time
            elif not reply.error and set(reply.names) == set(names):
                found = zip(reply.names, reply.encoded_values, strict=True)
                return {
                    name: decode_value(value) for name, value in found if value[0] not in _ABSENT
                }
            elif len(names) > 1:
                break
            elif reply.error == pdu.NO_SUCH_NAME:
                return {}
            else:
                raise _agent_error(reply)
        if not names:
            return {}
        half = len(names) // 2
        return await self.get(names[:half]) | await self.get(names[half:])

    async def walk(self, columns: Sequence[Oid]) -> Walk:
        """All columns side by side, so that a row's cells are read at one moment."""
        settings = self._settings
        cursors = [_Cursor(prefix, prefix) for prefix in columns]
        batch = self.reduced_batch or _COLUMNS_AT_FULL_LENGTH * (settings.max_repetitions or 3)
        longest = min(_FIRST_REPETITIONS, settings.max_repetitions)
        too_large = False
        while active := [cursor for cursor in cursors if not cursor.done][:batch]:
            repetitions = 1 if settings.version == "1" else min(longest, batch // len(active)) or 1
            kind = (pdu.GET_BULK, repetitions) if repetitions > 1 else (pdu.GET_NEXT, 0)
            asked = repetitions * len(active)
            try:
                reply = await self._ask(Request(kind[0], [c.last for c in active], kind[1]))
            except SnmpError as error:
                if self._gone or asked == 1 or error.fault not in _LOST:
                    raise
                # The agent lives, so the reply may have been too large for the path.
                batch, too_large = max(asked // 8, 1), True
                continue
            if (
                reply.error == pdu.NO_SUCH_NAME
                and repetitions == 1
                and (asked == 1 or 0 < reply.error_index <= asked)
            ):
                active[max(reply.error_index, 1) - 1 if asked > 1 else 0].stop()  # SNMPv1's end
            elif reply.names and not reply.error:
                self._take(reply, active)
                longest = settings.max_repetitions
                if too_large:
                    self.reduced_batch = batch
            elif asked > 1:
                batch, too_large = asked // 2, reply.error in (0, pdu.TOO_BIG)
            else:
                active[0].stop(_agent_error(reply).problem)
        reason = next((cursor.cut_short for cursor in cursors if cursor.cut_short), "")
        return Walk([cursor.cells for cursor in cursors], reason)

    def _take(self, reply: Reply, active: list[_Cursor]) -> None:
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
                if value[0] not in _ABSENT and not reply.error:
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


def _agent_error(reply: Reply) -> SnmpError:
    names = {0: "nothing that was asked for", pdu.TOO_BIG: "tooBig", 5: "genErr"}
    what = names.get(reply.error, f"error {reply.error}")
    return SnmpError(Fault.AGENT_ERROR, f"the agent answers with {what}")
