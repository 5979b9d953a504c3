"""The OSPF lines of `show running-config`, for the default VRF."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Network

_COST = re.compile(r"ip ospf cost ([0-9]{1,5})( \S+)?")
_AREA = re.compile(r"ip ospf area (\S+)( \S+)?")
_NETWORK = re.compile(r"network (\S+) area (\S+)")


@dataclass(slots=True)
class RunningConfig:
    hostname: str = ""
    costs: dict[str, int] = field(default_factory=dict)
    costed_by_address: set[str] = field(default_factory=set)
    point_to_point: set[str] = field(default_factory=set)
    areas: dict[str, str] = field(default_factory=dict)
    networks: dict[IPv4Network, str] = field(default_factory=dict)

    def area_of(self, interface: str, addresses: Iterable[IPv4Address]) -> str | None:
        """Unlike ospfd's own list, this holds for an interface that is down too."""
        if interface in self.areas:
            return self.areas[interface]
        covering = [net for address in addresses for net in self.networks if address in net]
        return self.networks[max(covering, key=lambda net: net.prefixlen)] if covering else None


def parse(text: str) -> RunningConfig:
    config = RunningConfig()
    section: list[str] = []
    for line in text.split("\n"):
        if not line.startswith(" "):
            section = line.split()
            if section[:1] == ["hostname"] and len(section) == 2:
                config.hostname = section[1]
            continue
        with suppress(ValueError):  # a form that we do not know
            if section[:1] == ["interface"] and section[2:] in ([], ["vrf", "default"]):
                _interface_line(config, "".join(section[1:2]), line.strip())
            elif section == ["router", "ospf"] and (found := _NETWORK.fullmatch(line.strip())):
                config.networks[IPv4Network(found[1], strict=False)] = _area_id(found[2])
    return config


def _interface_line(config: RunningConfig, name: str, line: str) -> None:
    if found := _COST.fullmatch(line):
        if found[2]:
            config.costed_by_address.add(name)
        else:
            config.costs[name] = int(found[1])
    elif found := _AREA.fullmatch(line):
        config.areas.setdefault(name, _area_id(found[1]))
    elif line.startswith("ip ospf network point-to-point"):
        config.point_to_point.add(name)


def _area_id(text: str) -> str:
    return str(IPv4Address(int(text) if text.isdigit() else text))
