"""The addresses that one router holds, and the subnets that it is attached to."""

import re
from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address

from netmgr.analysis.forwarding.keys import FAMILIES
from netmgr.model.routes import Address, RouteType
from netmgr.model.snapshot import RouterState

Ip = tuple[int, int]  # version and address
Subnet = tuple[int, int]  # version and key
Names = tuple[str, ...]  # unlike sets and lists, no work for the garbage collector

_NULL = re.compile(r"(null?|nu|dsc|discard|blackhole)[ .]?\d*", re.IGNORECASE)
_LOOPBACK = re.compile(r"(lo|loopback) ?[\d.:]*", re.IGNORECASE)


def ip_of(address: Address) -> Ip:
    return address.version, int(address)


def address_from(ip: Ip) -> Address:
    return IPv4Address(ip[1]) if ip[0] == 4 else IPv6Address(ip[1])


def is_link_local(ip: Ip) -> bool:
    return ip[1] >> 16 == 0xA9FE if ip[0] == 4 else ip[1] >> 118 == 0x3FA


def is_routable(ip: Ip) -> bool:
    """False for what means nothing beyond one host or link, and for multicast (RFC 6890)."""
    version, address = ip
    if version == 4:
        return 0 < address >> 24 < 224 and address >> 24 != 127 and not is_link_local(ip)
    return address > 1 and address >> 120 != 0xFF and not is_link_local(ip)


@lru_cache(maxsize=4096)
def is_null_interface(name: str) -> bool:
    return bool(_NULL.fullmatch(name))


def is_loopback_interface(name: str) -> bool:
    return bool(_LOOPBACK.fullmatch(name))


def add_name(names: dict[tuple[int, int], Names], key: tuple[int, int], name: str) -> None:
    if name not in (known := names.get(key, ())):
        names[key] = (*known, name)


class Attachments:
    """From the interface table and from local and connected routes: either may be missing."""

    def __init__(self, router: RouterState) -> None:
        self.hosts: dict[Ip, Names] = {}  # each with its interfaces
        self.subnets: dict[Subnet, Names] = {}
        for interface in router.interfaces:
            if interface.up and interface.enabled:
                for address in interface.addresses:
                    ip = ip_of(address)
                    if ip[1]:
                        add_name(self.hosts, ip, interface.name)
                        self._attach(ip, address.network.prefixlen, interface.name)
        self._read_routes(router)
        self._lengths = sorted({(v, key & 255) for v, key in self.subnets}, reverse=True)

    def subnet_of(self, ip: Ip) -> Subnet | None:
        """The longest attached subnet that holds the address."""
        for version, length in self._lengths:
            if version == ip[0]:
                subnet = version, FAMILIES[version].key(ip[1], length)
                if subnet in self.subnets:
                    return subnet
        return None

    def keys(self, version: int) -> list[int]:
        """The prefixes that the router delivers itself, whatever routes it lists for them."""
        bits = FAMILIES[version].bits
        hosts = {address << 8 | bits for family, address in self.hosts if family == version}
        return sorted(hosts.union(key for family, key in self.subnets if family == version))

    def _attach(self, ip: Ip, length: int, interface: str) -> None:
        if length:
            add_name(self.subnets, (ip[0], FAMILIES[ip[0]].key(ip[1], length)), interface)

    def _read_routes(self, router: RouterState) -> None:
        table = router.routes
        others = table.rows.take((table.rows["type"] != RouteType.REMOTE.value).nonzero()[0])
        numbered = set().union(*self.hosts.values())
        for version, high, low, length, kind, _, _, _, place, origin, _ in others.tolist():
            interface, protocol = table.interfaces[place], table.protocols[origin]
            known = self.subnets.get((version, (high << 64 | low) << 8 | length), ())
            if interface in known and kind != RouteType.LOCAL:
                continue  # the interface table has told it
            if kind == RouteType.DISCARD or is_null_interface(interface):
                continue
            ip = version, high << 64 | low
            is_host = length == FAMILIES[version].bits
            if is_host and (kind == RouteType.LOCAL or is_loopback_interface(interface)):
                if not (ip in self.hosts and interface not in numbered):
                    add_name(self.hosts, ip, interface)
            # A static route out of an interface is listed as connected too, and attaches nothing.
            elif kind == RouteType.LOCAL or protocol != "static":
                self._attach(ip, length, interface)
