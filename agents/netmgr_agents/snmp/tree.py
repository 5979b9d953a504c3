"""The objects of one context in OID order, and their instances as encoded bindings."""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

from netmgr_agents.snmp import ber
from netmgr_agents.snmp.messages import NO_SUCH_INSTANCE, NO_SUCH_OBJECT
from netmgr_agents.snmp.objects import Binding, Column, Oid, Scalar, Syntax, Table, Value, View

_SCALAR_INDEX = (b"\x00",)


class _Rows:
    """The rows of one table in index order, with each index encoded once."""

    __slots__ = ("_request", "_source", "_table", "_version", "indexes", "keys", "rows")

    def __init__(self, table: Table[Any, Any] | None, source: Any) -> None:
        self._table = table
        self._source = source
        self._version: Hashable = self
        self._request = -1
        self.indexes: Sequence[bytes] = _SCALAR_INDEX
        self.keys: Sequence[bytes] = _SCALAR_INDEX
        self.rows: Sequence[Any] = (source,)

    def refresh(self, request: int) -> None:
        table = self._table
        if table is None or request == self._request:
            return
        version = table.version(self._source) if table.version else request
        if version != self._version:
            listed = {ber.arcs(index): row for index, row in table.rows(self._source)}
            # Where no arc is long, indexes are their own sort keys, and one list serves as both.
            joined = b"".join(listed)
            if len(ber.sort_key(joined)) == len(joined):
                self.keys = self.indexes = sorted(listed)
            else:
                self.indexes = sorted(listed, key=ber.sort_key)
                self.keys = [ber.sort_key(index) for index in self.indexes]
            self.rows = [listed[index] for index in self.indexes]
            self._version = version
        self._request = request


class _Heads(dict[int, bytes]):
    """What precedes the index in an object's bindings, by the lengths of index and value."""

    def __init__(self, oid: Oid) -> None:
        self.name = ber.name_of(oid)
        self.key = ber.sort_key(self.name)

    def __missing__(self, lengths: int) -> bytes:
        value_length, index_length = divmod(lengths, 1024)
        name = ber.header(ber.OBJECT_IDENTIFIER, len(self.name) + index_length) + self.name
        head = ber.header(ber.SEQUENCE, len(name) + index_length + value_length) + name
        self[lengths] = head
        return head


_heads_of = cache(_Heads)


class _Object:
    """A scalar or a column."""

    __slots__ = ("definition", "heads", "listing")

    def __init__(self, oid: Oid, definition: Scalar[Any] | Column[Any], listing: _Rows) -> None:
        self.heads = _heads_of(oid)
        self.definition = definition
        self.listing = listing

    def value(self, position: int) -> Value:
        read = self.definition.read
        return read(self.listing.rows[position]) if callable(read) else read

    def encode(self, start: int, stop: int) -> list[bytes]:
        heads, read = self.heads, self.definition.read
        encode = ber.ENCODERS[self.definition.syntax]
        indexes = self.listing.indexes[start:stop]
        if read is None:
            return []
        if not callable(read):
            constant = encode(read)
            size = len(constant) << 10
            return [heads[size + len(index)] + index + constant for index in indexes]
        return [
            heads[(len(encoded := encode(value)) << 10) + len(index)] + index + encoded
            for index, value in zip(indexes, map(read, self.listing.rows[start:stop]), strict=True)
            if value is not None
        ]


class Tree:
    """Call `begin` before each request: within one, a table's rows hold still."""

    def __init__(self, views: Sequence[View[Any]]) -> None:
        objects: list[_Object] = []
        for view in views:
            scalars = _Rows(None, view.source)
            for definition in view.objects:
                if isinstance(definition, Scalar):
                    objects.append(_Object(definition.oid, definition, scalars))
                    continue
                rows = _Rows(definition, view.source)
                objects += (
                    _Object((*definition.oid, column.number), column, rows)
                    for column in definition.columns
                )
        self._objects = sorted(objects, key=lambda each: each.heads.key)
        self._keys = [each.heads.key for each in self._objects]
        self._request = 0
        for first, second in pairwise(self._objects):
            if second.heads.key.startswith(first.heads.key):
                raise ValueError(f"{first.definition.name} and {second.definition.name} overlap")

    def begin(self) -> None:
        self._request += 1

    def locate(self, name: bytes) -> tuple[_Object | None, int | None]:
        """The object that a name lies under, and the position of its row."""
        key = ber.sort_key(name)
        at = bisect_right(self._keys, key) - 1
        if at < 0 or not key.startswith(self._keys[at]):
            return None, None
        found = self._objects[at]
        found.listing.refresh(self._request)
        index, keys = key[len(self._keys[at]) :], found.listing.keys
        position = bisect_left(keys, index)
        return found, position if position < len(keys) and keys[position] == index else None

    def get(self, name: bytes) -> bytes:
        """The encoded value of an instance, or the exception that stands for it."""
        found, position = self.locate(name)
        if found is None:
            return NO_SUCH_OBJECT
        if position is None or (value := found.value(position)) is None:
            return NO_SUCH_INSTANCE
        return ber.ENCODERS[found.definition.syntax](value)

    def instance(self, oid: Oid) -> Binding | None:
        found, position = self.locate(ber.name_of(oid))
        if found is None or position is None:
            return None
        return Binding(oid, found.definition.syntax, found.value(position))

    def after(self, name: bytes, count: int, *, counter64: bool = True) -> list[bytes]:
        """The `count` bindings that follow a name; fewer only at the end of the tree."""
        key = ber.sort_key(name)
        at = bisect_right(self._keys, key)
        index = b""
        if at and key.startswith(self._keys[at - 1]):
            at -= 1
            index = key[len(self._keys[at]) :]
        bindings: list[bytes] = []
        while at < len(self._objects) and len(bindings) < count:
            found = self._objects[at]
            if counter64 or found.definition.syntax is not Syntax.COUNTER64:
                found.listing.refresh(self._request)
                keys = found.listing.keys
                start = bisect_right(keys, index)
                while start < len(keys) and (wanted := count - len(bindings)):
                    bindings += found.encode(start, start + wanted)
                    start += wanted
            at += 1
            index = b""
        return bindings

    def walk(self, under: Oid = ()) -> Iterator[Binding]:
        """Every instance under an OID, with its value as the view gives it."""
        self.begin()
        for found in self._objects:
            found.listing.refresh(self._request)
            for position, index in enumerate(found.listing.indexes):
                oid = ber.oid_of(found.heads.name + index)
                if oid[: len(under)] == under and (value := found.value(position)) is not None:
                    yield Binding(oid, found.definition.syntax, value)
