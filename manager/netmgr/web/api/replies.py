"""JSON Schemas of the replies. They name the main fields; a reply may have more."""

from netmgr.model.alerts import AlertState
from netmgr.model.changes import ChangeStatus
from netmgr.model.findings import Severity, Verdict
from netmgr.model.snapshot import Status
from netmgr.service.manager import Json

TEXT: Json = {"type": "string"}
WHOLE: Json = {"type": "integer"}
NUMBER: Json = {"type": "number"}
FLAG: Json = {"type": "boolean"}
TIME: Json = {"type": "string", "format": "date-time"}
CSV: Json = {"type": "string", "contentMediaType": "text/csv"}


def fields(base: Json | None = None, /, **named: Json) -> Json:
    """A trailing underscore is dropped, as from `from_`."""
    inherited = base["properties"] if base else {}
    properties = inherited | {name.rstrip("_"): schema for name, schema in named.items()}
    return {"type": "object", "required": list(properties), "properties": properties}


def many(schema: Json) -> Json:
    return {"type": "array", "items": schema}


def maybe(schema: Json) -> Json:
    return {"anyOf": [schema, {"type": "null"}]}


def one_of(*words: str) -> Json:
    return {"type": "string", "enum": list(map(str, words))}


NAMES = many(TEXT)
ERROR = fields(error=fields(code=TEXT, message=TEXT, cure=TEXT))
OUTCOME = one_of("delivered", "loop", "dropped", "leaves", "unknown")
ROUTER_STATUS = one_of(*Status)

FINDING = fields(
    kind=TEXT,
    severity=one_of(*Severity),
    vrf=TEXT,
    routers=NAMES,
    prefixes=NAMES,
    message=TEXT,
    since=maybe(TIME),
    evidence=many(fields(router=TEXT, text=TEXT)),
)
CHECK = fields(
    verdict=one_of(*Verdict),
    as_of=maybe(TIME),
    findings=many(FINDING),
    unchecked=many(fields(router=TEXT, vrf=TEXT, reason=TEXT)),
)
POLL = fields(routers=many(fields(name=TEXT, status=ROUTER_STATUS, routes=WHOLE, problems=NAMES)))
ROUTE = fields(
    prefix=TEXT,
    type=TEXT,
    protocol=maybe(TEXT),
    metric=maybe(WHOLE),
    next_hops=many(fields(address=maybe(TEXT), interface=maybe(TEXT), router=maybe(TEXT))),
)
ROUTER = fields(
    name=TEXT,
    status=ROUTER_STATUS,
    stale=FLAG,
    polled_at=maybe(TIME),
    routes=WHOLE,
    position=maybe(many(NUMBER)),
    areas=NAMES,
    as_=maybe(WHOLE),
)
LINK = fields(
    from_=TEXT,
    to=TEXT,
    interface=TEXT,
    up=FLAG,
    cost=maybe(WHOLE),
    load=maybe(NUMBER),
    utilization=maybe(NUMBER),
)
ALERT = fields(
    FINDING, id=WHOLE, state=one_of(*AlertState), opened_at=TIME, resolved_at=maybe(TIME)
)
CHANGE = fields(
    id=maybe(WHOLE),
    status=one_of(*ChangeStatus),
    message=TEXT,
    steps=many(many(fields(router=TEXT, neighbor=TEXT, interface=TEXT, from_=WHOLE, to=WHOLE))),
)
