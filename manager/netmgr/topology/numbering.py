"""Addresses from 198.18.0.0/15 (RFC 2544), and the checks on those that a file gives itself."""

from bisect import bisect_left, insort
from ipaddress import IPv4Address, IPv4Network

from netmgr.files.document import Document, Place

LAB_RANGE = IPv4Network("198.18.0.0/15")
HOST_NETWORK = IPv4Network("198.19.255.252/30")  # between the lab and the machine that it runs on
_FIRST_LOOPBACK = int(IPv4Address("198.18.0.1"))
_FIRST_SUBNET = int(IPv4Address("198.19.0.0"))
_UNUSABLE = [IPv4Network(text) for text in ("0.0.0.0/8", "127.0.0.0/8", "224.0.0.0/3")]


class AddressPlan:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._taken: list[tuple[int, int]] = []  # first and last address; disjoint and sorted
        self._next_loopback, self._next_subnet = _FIRST_LOOPBACK, _FIRST_SUBNET
        self.claim(HOST_NETWORK, ())

    def claim(self, network: IPv4Network, place: Place) -> None:
        if any(network.overlaps(unusable) for unusable in _UNUSABLE):
            problem = f"an interface cannot be in {network}"
            raise self._document.error(place, problem, "Give unicast addresses.")
        first, last = int(network.network_address), int(network.broadcast_address)
        if clash := self._clash(first, last):
            other = IPv4Network((clash[0], 32 - (clash[1] - clash[0]).bit_length()))
            problem = f"{network} overlaps {other}, which is in use"
            raise self._document.error(place, problem, "Give each network its own addresses.")
        insort(self._taken, (first, last))

    def loopback(self, place: Place) -> IPv4Address:
        self._next_loopback = self._take(self._next_loopback, 1, place)
        return IPv4Address(self._next_loopback)

    def subnet(self, hosts: int, place: Place) -> IPv4Network:
        bits = (hosts + 1).bit_length()
        self._next_subnet = self._take(self._next_subnet, 1 << bits, place)
        return IPv4Network((self._next_subnet, 32 - bits))

    def _take(self, start: int, size: int, place: Place) -> int:
        start += -start % size
        while clash := self._clash(start, start + size - 1):
            start = clash[1] + 1
            start += -start % size
        if start + size - 1 > int(LAB_RANGE.broadcast_address):
            problem = f"no addresses are left in {LAB_RANGE}"
            raise self._document.error(place, problem, "Take less of it for your own networks.")
        insort(self._taken, (start, start + size - 1))
        return start

    def _clash(self, first: int, last: int) -> tuple[int, int] | None:
        before = bisect_left(self._taken, (last + 1, 0)) - 1
        return self._taken[before] if before >= 0 and self._taken[before][1] >= first else None
