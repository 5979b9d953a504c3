"""A switch's stored flow table."""

from netmgr.analysis.flows.wording import actions_text, match_text
from netmgr.errors import InputError, UnknownError
from netmgr.model.flows import Flow, Purpose
from netmgr.model.snapshot import Part
from netmgr.service.manager import Json, Manager, router_in
from netmgr.service.times import iso

_PURPOSES = {purpose.value: purpose.name.lower() for purpose in Purpose}


def flows(manager: Manager, router: str, at: float | None = None) -> Json:
    state = router_in(manager.snapshot(at), router)
    if (datapath := state.flows) is None:
        if any(each.name == router and each.openflow for each in manager.config.routers):
            raise UnknownError(f"The flows of {router} were not yet read", "Run `netmgr serve`.")
        raise InputError(f"{router} is not an OpenFlow switch", f"Try `netmgr routes {router}`.")
    return {
        "router": router,
        "datapath_id": f"{datapath.id:016x}",
        "as_of": iso(state.read_at.get(Part.FLOWS)),
        "stale": state.stale(Part.FLOWS),
        "problems": [problem.message for problem in state.problems],
        "flows": [
            {
                "table": flow.table,
                "priority": flow.priority,
                "cookie": f"{flow.cookie:#x}",
                "purpose": _purpose(flow),
                "match": match_text(flow, datapath),
                "actions": actions_text(flow.actions, datapath),
            }
            for flow in datapath.flows
        ],
    }


def _purpose(flow: Flow) -> str:
    return _PURPOSES.get(flow.cookie, "foreign") if flow.is_own else "foreign"
