"""Object identifiers, kept as BER encodes them: a subtree is then a prefix of bytes."""

from collections.abc import Iterable

Oid = bytes
Arcs = tuple[int, ...]

_ARC_BITS = (1 << 64) - 1  # only a broken agent goes beyond 32


def oid(dotted: str) -> Oid:
    """Raises ValueError if it is no object identifier."""
    first, second, *rest = map(int, dotted.removeprefix(".").split("."))
    return packed((40 * first + second, *rest))


def packed(arcs: Iterable[int]) -> bytes:
    """Arcs that follow the first two, such as a row's index."""
    encoded = bytearray()
    for arc in arcs:
        if arc > 0x7F:
            for shift in range((arc.bit_length() - 1) // 7 * 7, 0, -7):
                encoded.append(arc >> shift & 0x7F | 0x80)
            arc &= 0x7F
        encoded.append(arc)
    return bytes(encoded)


def unpacked(index: bytes) -> Arcs:
    if index.isascii():
        return tuple(index)
    arcs, arc = [], 0
    for byte in index:
        if byte < 0x80:
            arcs.append(arc | byte)
            arc = 0
        else:
            arc = (arc | byte & 0x7F) << 7 & _ARC_BITS
    return tuple(arcs)


def arcs_of(name: Oid) -> Arcs:
    head, *rest = unpacked(name) or (0,)
    first = min(head // 40, 2)
    return (first, head - 40 * first, *rest)


def dotted(arcs: Arcs) -> str:
    return ".".join(map(str, arcs))
