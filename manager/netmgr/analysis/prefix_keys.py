"""IPv4 prefixes as single integers that sort as route tables do, for work on arrays."""

from dataclasses import dataclass
from ipaddress import IPv4Network
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netmgr.model.routes import RouteTable

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_LENGTH_BITS = 6
_LENGTH = (1 << _LENGTH_BITS) - 1


def key_of(address: int, length: int) -> int:
    """The key of the prefix of this length that holds `address`."""
    spare = 32 - length
    return (address >> spare << spare) << _LENGTH_BITS | length


def key_of_network(network: IPv4Network) -> int:
    return key_of(int(network.network_address), network.prefixlen)


def network_of(key: int) -> IPv4Network:
    return IPv4Network((key >> _LENGTH_BITS, key & _LENGTH))


def addresses_of(keys: Integers) -> Integers:
    return keys >> _LENGTH_BITS


def lengths_of(keys: Integers) -> Integers:
    return keys & _LENGTH


def keys_of(addresses: Integers, length: int) -> Integers:
    spare = 32 - length
    return (addresses >> spare << spare) << _LENGTH_BITS | length


def holds(key: int, address: int) -> bool:
    return key_of(address, key & _LENGTH) == key


def within(keys: Integers, key: int) -> slice:
    """The places in sorted `keys` of that prefix and of those inside it."""
    after = (key >> _LENGTH_BITS) + (1 << (32 - (key & _LENGTH)))
    return slice(*np.searchsorted(keys, [key, after << _LENGTH_BITS]).tolist())


def places_in(keys: Integers, wanted: ArrayLike) -> Integers:
    """Where each wanted value stands in sorted `keys`, or -1."""
    wanted = np.asarray(wanted, dtype=np.int64)
    if not len(keys):
        return np.full(wanted.shape, -1)
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, -1)


def covering(keys: Integers, address: int) -> list[int]:
    """The places of the prefixes that hold `address`, longest first."""
    places = places_in(keys, [key_of(address, length) for length in range(32, -1, -1)])
    return [place for place in places.tolist() if place >= 0]


@dataclass(frozen=True)
class Observed:
    """The IPv4 rows of a route table, which come first in it."""

    table: RouteTable
    keys: Integers

    @classmethod
    def of(cls, table: RouteTable) -> Self:
        rows = table.rows[: np.count_nonzero(table.rows["family"] == 4)]
        return cls(table, rows["low"].astype(np.int64) << _LENGTH_BITS | rows["length"])

    def column(self, name: str) -> Integers:
        return self.table.rows[name][: len(self.keys)].astype(np.int64)

    def learned_by(self, *protocols: str) -> Flags:
        wanted = np.array([name in protocols for name in self.table.protocols], dtype=bool)
        return wanted[self.column("protocol")]
