"""Object names as net-snmp prints them, turned back into numbers."""

import re
from functools import lru_cache
from ipaddress import IPv6Address

from netmgr.collect.mibs.objects import MIB_2, OBJECTS
from netmgr.collect.snmp.oids import Oid, oid, packed

# Where a MIB is not loaded, a name begins with the nearest node that is known.
_NODES = {
    "iso": "1",
    "std": "1.0",
    "org": "1.3",
    "dod": "1.3.6",
    "internet": "1.3.6.1",
    "mgmt": "1.3.6.1.2",
    "mib-2": MIB_2,
    "system": f"{MIB_2}.1",
    "sysUpTimeInstance": f"{MIB_2}.1.3.0",
    "interfaces": f"{MIB_2}.2",
    "ip": f"{MIB_2}.4",
    "ipForward": f"{MIB_2}.4.24",
    "ipAddressPrefixOrigin": f"{MIB_2}.4.32.1.5",
    "ipAddressPrefixEntry": f"{MIB_2}.4.32.1",
    "ospf": f"{MIB_2}.14",
    "bgp": f"{MIB_2}.15",
    "rip2": f"{MIB_2}.23",
    "private": "1.3.6.1.4",
    "enterprises": "1.3.6.1.4.1",
    "netSnmp": "1.3.6.1.4.1.8072",
    "netSnmpAgentOIDs": "1.3.6.1.4.1.8072.3.2",
    "linux": "1.3.6.1.4.1.8072.3.2.10",
    "zeroDotZero": "0.0",
}
_INDEX_WORDS = {
    "unknown": 0,
    "ipv4": 1,
    "ipv6": 2,
    "ipv4z": 3,
    "ipv6z": 4,
    "ipV4": 1,
    "ipV6": 2,
    "other": 0,
    "all802": 6,
    "dns": 16,
    "routerLink": 1,
    "networkLink": 2,
    "summaryLink": 3,
    "asSummaryLink": 4,
    "asExternalLink": 5,
    "multicastLink": 6,
    "nssaExternalLink": 7,
    "areaOpaqueLink": 10,
    "asOpaqueLink": 11,
}
_PRINTED_WITH_LOSS = ("lldpRemManAddrIfSubtype",)  # its index holds an address as raw bytes
_TOKEN = re.compile(r""""((?:[^"\\]|\\.)*)"|'([^']*)'|([^.\[\]]+)""")
_POLICY = re.compile(r"\[(?:[\w-]+::)?zeroDotZero([.\d]*)\]")  # as the option -OX prints it
_ADDRESS_SIZES = {"ipv4": 4, "ipv6": 16, "ipv4z": 8, "ipv6z": 20}


def resolve(name: str) -> Oid | None:
    """None for an object that is never read. Raises ValueError for an index that makes no sense."""
    name = name.removeprefix(".")
    if re.fullmatch(r"[\d.]+", name):
        return oid(name)
    name = re.sub(r"^[\w-]+::", "", name)
    words = re.match(r"(?:[A-Za-z][\w-]*\.?)*", name)
    leading = words[0].rstrip(".").split(".") if words else []
    while leading and leading[-1] in _INDEX_WORDS:
        leading.pop()
    if not leading or (leading[-1] not in OBJECTS and leading[-1] not in _NODES):
        return None
    try:
        arcs = _index(name[len(".".join(leading)) :])
    except ValueError:
        if leading[-1] in _PRINTED_WITH_LOSS:
            return None
        raise
    if leading[-1] in OBJECTS:
        return OBJECTS[leading[-1]] + packed(arcs)
    return oid(".".join([_NODES[leading[-1]], *map(str, arcs)]))


@lru_cache(maxsize=65536)
def _index(text: str) -> tuple[int, ...]:
    arcs: list[int] = []
    before = ""
    text = _POLICY.sub(lambda policy: f"[{2 + policy[1].count('.')}.0.0{policy[1]}]", text)
    for match in _TOKEN.finditer(text):
        counted, implied, word = match.groups()
        if word is None:
            octets = _octets(implied if counted is None else counted, before)
            arcs += octets if counted is None else (len(octets), *octets)
        elif word in _INDEX_WORDS:
            arcs.append(_INDEX_WORDS[word])
        elif word.isdecimal() and len(word) <= 20:
            arcs.append(int(word))
        else:
            raise ValueError(word)
        before = word or ""
    return tuple(arcs)


def _octets(text: str, address_type: str) -> bytes:
    """Any other string is printed with a dot for each byte that has no glyph, and so is lost."""
    if address_type == "unknown" and set(text) <= {"."}:
        return bytes(len(text))
    if address_type not in _ADDRESS_SIZES or not text:
        if "." in text:
            raise ValueError(text)
        return text.encode("latin-1")
    address, _, zone = text.partition("%")
    if address.count(":") == 15:
        octets = bytes.fromhex(address.replace(":", ""))
    elif ":" in address:
        octets = IPv6Address(address).packed
    else:
        octets = bytes(map(int, address.split(".")))
    return octets + ((int(zone) & 0xFFFFFFFF).to_bytes(4) if zone else b"")
