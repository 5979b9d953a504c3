"""GET, GETNEXT and GETBULK (RFC 3416 section 4.2), with SNMPv1's ways (RFC 3584 section 4.2.2)."""

from bisect import bisect_right
from itertools import accumulate, chain

from netmgr_agents.snmp import ber
from netmgr_agents.snmp.messages import (
    END_OF_MIB_VIEW,
    NO_SUCH_INSTANCE,
    NO_SUCH_OBJECT,
    Pdu,
    RequestError,
    Status,
)
from netmgr_agents.snmp.objects import Syntax
from netmgr_agents.snmp.tree import Tree

_SMALLEST_BINDING = 7
_HIDDEN_FROM_V1 = frozenset({NO_SUCH_OBJECT[0], NO_SUCH_INSTANCE[0], Syntax.COUNTER64})


class ViewError(RequestError):
    """A view raised while it was read: our fault, not the peer's."""

    def __init__(self, index: int) -> None:
        super().__init__(Status.GEN_ERR, index)


def get(tree: Tree, pdu: Pdu, v1: bool) -> bytes:
    bindings = []
    for index, name in enumerate(pdu.names, 1):
        try:
            value = tree.get(name)
        except Exception as error:
            raise ViewError(index) from error
        if v1 and value[0] in _HIDDEN_FROM_V1:
            raise RequestError(Status.NO_SUCH_NAME, index)
        bindings.append(ber.binding(name, value))
    return b"".join(bindings)


def get_next(tree: Tree, pdu: Pdu, v1: bool) -> bytes:
    return b"".join(_successors(tree, pdu.names, v1))


def get_bulk(tree: Tree, pdu: Pdu, room: int) -> bytes:
    """As many bindings as fit in `room` bytes: GETBULK is cut short, not refused."""
    singles = max(pdu.non_repeaters, 0)
    repeaters = pdu.names[singles:]
    bindings = _successors(tree, pdu.names[:singles], v1=False) if singles else []
    if repeaters and pdu.max_repetitions > 0:
        count = min(pdu.max_repetitions, room // (_SMALLEST_BINDING * len(repeaters)) + 1)
        columns = [
            _after(tree, name, count, index, v1=False)
            for index, name in enumerate(repeaters, singles + 1)
        ]
        # One round of nothing but endOfMibView says all there is to say.
        rounds = min(count, max(map(len, columns)) + 1)
        for name, column in zip(repeaters, columns, strict=True):
            if len(column) < rounds:
                last = _name_in(column[-1]) if column else name
                column += [ber.binding(last, END_OF_MIB_VIEW)] * (rounds - len(column))
        bindings += chain(*zip(*columns, strict=True)) if len(columns) > 1 else columns[0]
    encoded = b"".join(bindings)
    if len(encoded) <= room:
        return encoded
    fitting = bisect_right(list(accumulate(map(len, bindings))), room)
    if not fitting:
        # An empty answer would make the manager ask the same again for ever.
        raise RequestError(Status.TOO_BIG)
    return b"".join(bindings[:fitting])


def _successors(tree: Tree, names: list[bytes], v1: bool) -> list[bytes]:
    bindings = []
    for index, name in enumerate(names, 1):
        found = _after(tree, name, 1, index, v1)
        if v1 and not found:
            raise RequestError(Status.NO_SUCH_NAME, index)
        bindings += found or [ber.binding(name, END_OF_MIB_VIEW)]
    return bindings


def _after(tree: Tree, name: bytes, count: int, index: int, v1: bool) -> list[bytes]:
    try:
        return tree.after(name, count, counter64=not v1)
    except Exception as error:
        raise ViewError(index) from error


def _name_in(binding: bytes) -> bytes:
    return ber.read_name(binding, *ber.span(binding, 0, len(binding)))[0]
