"""Flows that a route table cannot show, as they bear on one address."""

from collections.abc import Iterator
from dataclasses import replace

from netmgr.analysis.flows.behaviour import Behaviour, Entry
from netmgr.analysis.flows.traffic import Traffic
from netmgr.analysis.flows.wording import flow_text
from netmgr.analysis.forwarding.trace import Outcome, Trace
from netmgr.model.flows import PROTOCOLS, Datapath, Field
from netmgr.model.routes import Address
from netmgr.model.snapshot import Snapshot

_PROBES = (("icmp", "ipv4_dst"), ("udp", "ipv4_dst"), ("icmp", "ipv4_src"))  # and their answers


def with_exceptions(snapshot: Snapshot, trace: Trace, address: Address) -> Trace:
    """A note at each such flow. One that may take all the traffic leaves the outcome unknown."""
    hops, in_doubt = dict(trace.hops), set()
    for name, hop in trace.hops.items():
        if address.version == 4 and (datapath := snapshot.routers[name].flows):
            entries = list(_exceptions(datapath, Field("ipv4_dst", int(address))))
            if sweeping := [entry for entry in entries if entry.traffic.is_by_prefix_alone]:
                in_doubt.add(name)
            if entries and not hop.note:
                text = flow_text((sweeping or entries)[0].flow, datapath)
                hops[name] = replace(hop, note=f"some traffic goes by `{text}`")
    outcomes = tuple(
        outcome if in_doubt.isdisjoint(path) else Outcome.UNKNOWN
        for path, outcome in zip(trace.paths, trace.outcomes, strict=True)
    )
    outcome = Outcome.UNKNOWN if in_doubt else trace.outcome
    return replace(trace, outcome=outcome, outcomes=outcomes, hops=hops)


def may_divert_probes(snapshot: Snapshot, address: Address) -> str | None:
    """A switch on which probes of this address may not go as other traffic does."""
    for name, router in snapshot.routers.items() if address.version == 4 else ():
        for protocol, end in _PROBES:
            probe = Field("ip_proto", PROTOCOLS[protocol]), Field(end, int(address))
            if router.flows and any(_exceptions(router.flows, *probe)):
                return name
    return None


def _exceptions(datapath: Datapath, *fields: Field) -> Iterator[Entry]:
    """Those that outrank the route that such traffic would take."""
    traffic = Traffic.of(fields)
    assert traffic is not None
    for entry in Behaviour(datapath).entries:
        if entry.is_ordinary and entry.traffic.holds(traffic):
            return
        if not entry.is_ordinary and entry.traffic.meets(traffic):
            yield entry
