"""Changes to imagine in a network."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from netmgr.analysis.ports import Ports
from netmgr.model.links import Link

End = tuple[str, str]  # a router and one of its interfaces


@dataclass(frozen=True)
class Scenario:
    costs: Mapping[End, int] = field(default_factory=dict)
    failed_interfaces: frozenset[End] = frozenset()
    failed_routers: frozenset[str] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.costs or self.failed_interfaces or self.failed_routers)

    def spread(self, ports: Ports, links: Iterable[Link]) -> "Scenario":
        """With every interface that goes down in consequence. A LAN keeps its other members."""
        failed = set(self.failed_interfaces)
        for router in self.failed_routers:
            failed.update(port.key for port in ports.of.get(router, {}).values())
        for link in links:
            ospf = ports.named(link.router, link.interface).ospf
            cable = link.subnet is None or link.subnet.num_addresses <= 4
            cable |= ospf is not None and ospf.network == "point-to-point"
            if cable and not link.shared and (link.router, link.interface) in failed:
                failed.add((link.neighbor, link.neighbor_interface))
        return Scenario(self.costs, frozenset(failed), self.failed_routers)
