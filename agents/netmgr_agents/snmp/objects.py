"""MIB objects as data: what a view declares, and the agent then serves.

Definitions are module constants, shared by every router in the process. A `View` ties them to
one source of values, such as a router or its OSPF instance.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Generic, Literal, TypeAlias, TypeVar

Oid: TypeAlias = tuple[int, ...]
# An IpAddress is a number or four bytes; text is sent as UTF-8. None leaves the instance out.
Value: TypeAlias = int | bytes | str | Oid | None

ENTERPRISE = 32473  # set aside for examples by RFC 5612
NETMGR: Oid = (1, 3, 6, 1, 4, 1, ENTERPRISE, 1)

Source = TypeVar("Source")
Row = TypeVar("Row")


class Syntax(IntEnum):
    """The SMIv2 base types, by their BER tags (RFC 2578 section 7.1)."""

    INTEGER = 0x02
    OCTET_STRING = 0x04
    OBJECT_IDENTIFIER = 0x06
    IP_ADDRESS = 0x40
    COUNTER32 = 0x41
    GAUGE32 = 0x42  # also Unsigned32
    TIME_TICKS = 0x43
    COUNTER64 = 0x46


def normalized(syntax: Syntax, value: Any) -> Any:
    """A value as it is sent: counters wrap and gauges stick (RFC 2578 sections 7.1.6, 7.1.7)."""
    match syntax:
        case Syntax.INTEGER:
            return (value + 2**31) % 2**32 - 2**31
        case Syntax.COUNTER32 | Syntax.TIME_TICKS:
            return value % 2**32
        case Syntax.COUNTER64:
            return value % 2**64
        case Syntax.GAUGE32:
            return min(max(value, 0), 2**32 - 1)
        case Syntax.IP_ADDRESS if isinstance(value, int):
            return value.to_bytes(4)
        case Syntax.OCTET_STRING if isinstance(value, str):
            return value.encode(errors="replace")
    return value


def oid(dotted: str) -> Oid:
    return tuple(map(int, dotted.strip(".").split(".")))


def address_index(address: int) -> Oid:
    """An IpAddress as part of an index (RFC 2578 section 7.7)."""
    return tuple(address.to_bytes(4))


def truth(value: object) -> int:
    """A TruthValue; also up(1) or down(2), and enabled(1) or disabled(2)."""
    return 1 if value else 2


@dataclass(frozen=True, slots=True)
class Binding:
    """One instance with its value, as a notification carries it."""

    oid: Oid
    syntax: Syntax
    value: Value


@dataclass(frozen=True, slots=True)
class Change:
    """What a SET asks of the router's configuration."""

    interface: str
    leaf: Literal["enabled", "ospf-cost"]
    value: int


# Makes all the changes or none, on behalf of the one named. It raises InputError when the result
# would not be valid, and RefusedError when someone else holds the configuration.
Apply: TypeAlias = Callable[[Sequence[Change], str], None]


@dataclass(frozen=True, slots=True)
class Writable(Generic[Row]):
    """Makes an INTEGER column settable to the `allowed` values."""

    allowed: range
    change: Callable[[Row, int], Change]


@dataclass(frozen=True, slots=True)
class Scalar(Generic[Source]):
    """An object with one instance, read afresh at each request. `oid` lacks the final 0."""

    name: str
    oid: Oid
    syntax: Syntax
    read: Callable[[Source], Value]

    def bind(self, source: Source) -> Binding:
        return Binding((*self.oid, 0), self.syntax, self.read(source))


@dataclass(frozen=True, slots=True)
class Column(Generic[Row]):
    """`read` is a function of the row, called at each request, or a constant."""

    number: int
    name: str
    syntax: Syntax
    read: Callable[[Row], Value] | Value
    write: Writable[Row] | None = None

    def value(self, row: Row) -> Value:
        return self.read(row) if callable(self.read) else self.read


@dataclass(frozen=True, slots=True)
class Table(Generic[Source, Row]):
    """`rows` yields (index, row) in any order; `oid` is that of the table's entry.

    Rows are listed again when `version` gives a new value. Without one they are listed at each
    request, which suits only short tables.
    """

    name: str
    oid: Oid
    rows: Callable[[Source], Iterable[tuple[Oid, Row]]]
    columns: Sequence[Column[Row]]
    version: Callable[[Source], Hashable] | None = None

    def bind(self, name: str, index: Oid, row: Row) -> Binding:
        (column,) = (column for column in self.columns if column.name == name)
        return Binding((*self.oid, column.number, *index), column.syntax, column.value(row))


@dataclass(frozen=True, slots=True)
class Notification:
    name: str
    oid: Oid


Notify: TypeAlias = Callable[[Notification, Sequence[Binding]], None]
Definition: TypeAlias = Scalar[Source] | Table[Source, Any]


@dataclass(frozen=True, slots=True)
class View(Generic[Source]):
    """Definitions tied to their source.

    `watch` is called once the agent has receivers.
    It subscribes to the source's events, calls `notify` for those worth a notification, and
    returns what ends the subscription.
    """

    objects: Sequence[Definition[Source]]
    source: Source
    watch: Callable[[Source, Notify], Callable[[], None]] | None = None
