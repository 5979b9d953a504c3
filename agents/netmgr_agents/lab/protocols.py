"""The protocols that a lab's routers can run. Each is imported when a router first needs it."""

from netmgr.topology.model import Topology
from netmgr_agents.router.core import ProtocolCore
from netmgr_agents.router.router import CoreFactory, Router


def _ospf(router: Router) -> ProtocolCore:
    from netmgr_agents.ospf.core import OspfCore

    return OspfCore(router)


def _rip(router: Router) -> ProtocolCore:
    from netmgr_agents.rip.core import RipCore

    return RipCore(router)


def _bgp(router: Router) -> ProtocolCore:
    from netmgr_agents.bgp.core import BgpCore

    return BgpCore(router)


def protocols_for(topology: Topology) -> dict[str, CoreFactory]:
    return {"ospf": _ospf, "rip": _rip, "bgp": _bgp}
