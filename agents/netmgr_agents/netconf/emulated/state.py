"""What an emulated router is doing: its interfaces, its clock and its route table."""

from datetime import UTC, datetime, timedelta
from importlib.metadata import version

from netmgr_agents.netconf.monitoring import timestamp
from netmgr_agents.netconf.names import INTERFACES, rib_route
from netmgr_agents.router.addresses import dotted
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.router import Router
from netmgr_yang import Tree


def system_and_interfaces(router: Router) -> Tree:
    return {
        "ietf-system:system-state": {
            "platform": {"os-name": "netmgr", "os-release": version("netmgr")},
            "clock": {
                "current-datetime": _date(router, router.now),
                "boot-datetime": _date(router, router.started_at),
            },
        },
        INTERFACES: {"interface": [_interface(router, i) for i in router.interfaces.values()]},
    }


def _date(router: Router, moment: float) -> str:
    return timestamp(datetime.now(UTC) - timedelta(seconds=router.now - moment))


def _interface(router: Router, interface: Interface) -> Tree:
    counters = interface.counters
    wide = {
        "in-octets": counters.in_octets,
        "in-unicast-pkts": counters.in_unicast,
        "in-multicast-pkts": counters.in_multicast,
        "out-octets": counters.out_octets,
        "out-unicast-pkts": counters.out_unicast,
        "out-multicast-pkts": counters.out_multicast,
    }
    narrow = {
        "in-discards": counters.in_discards,
        "in-errors": counters.in_errors,
        "in-unknown-protos": counters.in_unknown_protocols,
        "out-discards": counters.out_discards,
        "out-errors": counters.out_errors,
    }
    return {
        "name": interface.name,
        "if-index": interface.index,
        "admin-status": "up" if interface.settings.enabled else "down",
        "oper-status": "up" if interface.up else "down",
        "last-change": _date(router, interface.changed_at),
        "phys-address": interface.mac.hex(":"),
        "speed": str(interface.settings.speed),
        "statistics": {"discontinuity-time": _date(router, router.started_at)}
        | {name: str(count % 2**64) for name, count in wide.items()}
        | {name: count % 2**32 for name, count in narrow.items()},
    }


def routes(router: Router) -> list[Tree]:
    listed = []
    for prefix, route in sorted(router.table.best.items()):
        hops = [
            (dotted(hop.address) if hop.address else None, router.interfaces[hop.interface].name)
            for hop in router.table.forwarding_hops(route)
        ]
        listed.append(rib_route(str(prefix), route.protocol, route.distance, hops))
    return listed
