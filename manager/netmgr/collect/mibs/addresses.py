"""A router's own addresses: IP-MIB's old and new tables (RFC 4293), and IPV6-MIB's (RFC 2465)."""

from collections import defaultdict
from ipaddress import IPv4Address, IPv4Interface, IPv6Address, IPv6Interface

from netmgr.collect.mibs.objects import MASK_LENGTHS, MIB_2, MibTable, Row, inet_address_of, quad_of
from netmgr.collect.mibs.visit import Visit
from netmgr.model.device import InterfaceAddress
from netmgr.model.routes import Address

OLD = MibTable("ipAddrTable", f"{MIB_2}.4.20.1", ipAdEntAddr=1, ipAdEntIfIndex=2, ipAdEntNetMask=3)
NEW = MibTable(
    "ipAddressTable", f"{MIB_2}.4.34.1", ipAddressIfIndex=3, ipAddressType=4, ipAddressPrefix=5
)
IPV6 = MibTable("ipv6AddrTable", f"{MIB_2}.55.1.8.1", ipv6AddrPfxLength=2)
_BROADCAST = 3
_Found = dict[tuple[int, Address], int]  # the prefix length, by ifIndex and address


async def read_addresses(visit: Visit) -> dict[int, tuple[InterfaceAddress, ...]]:
    """By ifIndex."""
    found = await _new_table(visit)
    old = await _old_table(visit)
    in_old = {address for _, address in old}
    found = old | {key: length for key, length in found.items() if key[1] not in in_old}
    if not any(address.version == 6 for _, address in found):
        found |= await _ipv6_table(visit)
    addresses = defaultdict[int, list[InterfaceAddress]](list)
    for index, address in sorted(found, key=lambda key: (key[1].version, int(key[1]))):
        if not (address.is_unspecified or address.is_multicast or address.is_loopback):
            kind = IPv4Interface if address.version == 4 else IPv6Interface
            addresses[index].append(kind((int(address), found[index, address])))
    return {index: tuple(listed) for index, listed in addresses.items()}


async def _old_table(visit: Visit) -> _Found:
    found: _Found = {}
    unreadable = 0
    for row in await visit.table(OLD):
        # Some agents number these rows, or put something before or after the address.
        address = quad_of(row.index) if len(row.index) == 4 else row.quad("ipAdEntAddr")
        if (address := quad_of(row.index) if address is None else address) is None:
            unreadable += 1
            continue
        length = MASK_LENGTHS.get(row.quad("ipAdEntNetMask") or -1, 32)
        found[row.number("ipAdEntIfIndex") or 0, IPv4Address(address)] = length
    visit.unreadable(OLD.name, unreadable)
    return found


async def _new_table(visit: Visit) -> _Found:
    found: _Found = {}
    unreadable = 0
    for row in await visit.table(NEW):
        if (address := inet_address_of(row.index)) is None:
            unreadable += 1
        elif row.number("ipAddressType") != _BROADCAST:
            found[row.number("ipAddressIfIndex") or 0, address] = _prefix_length(row, address)
    visit.unreadable(NEW.name, unreadable)
    return found


def _prefix_length(row: Row, address: Address) -> int:
    """It ends a pointer into ipAddressPrefixTable, which may be 0.0."""
    pointer = row.arcs("ipAddressPrefix")
    if len(pointer) > 10 and 0 < pointer[-1] <= address.max_prefixlen:
        return pointer[-1]
    return 64 if address.version == 6 and address.is_link_local else address.max_prefixlen


async def _ipv6_table(visit: Visit) -> _Found:
    found: _Found = {}
    unreadable = 0
    for row in await visit.table(IPV6):
        if len(row.index) not in (17, 18) or max(row.index[-16:]) > 255:
            unreadable += 1
            continue
        length = row.number("ipv6AddrPfxLength") or 0
        found[row.index[0], IPv6Address(bytes(row.index[-16:]))] = (
            length if 0 < length < 128 else 128
        )
    visit.unreadable(IPV6.name, unreadable)
    return found
