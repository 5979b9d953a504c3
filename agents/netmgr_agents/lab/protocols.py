"""The protocols that a lab's routers can run. Each is imported when a router first needs it."""

from importlib.util import find_spec

from netmgr.errors import InputError, missing_extra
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


def _sdn(router: Router) -> ProtocolCore:
    from netmgr_agents.openflow.core import SwitchCore

    return SwitchCore(router)


def protocols_for(topology: Topology) -> dict[str, CoreFactory]:
    if topology.protocol == "sdn":
        is_mixed = any(link.protocol != "sdn" for link in topology.links)
        if is_mixed or any(node.options.asn for node in topology.routers.values()):
            cure = "Give no link a `protocol`, and no router an `as`."
            raise InputError("Under a controller, routers run no other protocol", cure)
        if not find_spec("os_ken"):
            raise missing_extra("OpenFlow support", "sdn")
        return {"sdn": _sdn}
    return {"ospf": _ospf, "rip": _rip, "bgp": _bgp}
