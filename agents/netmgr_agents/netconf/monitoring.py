"""What the server says of itself: capabilities, the YANG library (RFC 8525), RFC 6022's state."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import cache

from netmgr_agents.netconf.datastores import CANDIDATE, RUNNING, Lock
from netmgr_agents.netconf.session import Session
from netmgr_yang import Module, Tree, modules

BASE_1_0 = "urn:ietf:params:netconf:base:1.0"
BASE_1_1 = "urn:ietf:params:netconf:base:1.1"
MONITORING = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"

_CAPABILITIES = (
    "writable-running:1.0",
    "candidate:1.0",
    "confirmed-commit:1.0",
    "confirmed-commit:1.1",
    "rollback-on-error:1.0",
    "validate:1.0",
    "validate:1.1",
)
_SESSION_COUNTERS = ("in-rpcs", "in-bad-rpcs", "out-rpc-errors", "out-notifications")
_SERVER_COUNTERS = ("in-bad-hellos", "in-sessions", "dropped-sessions", *_SESSION_COUNTERS)
_SET = "netmgr"


@cache
def capabilities() -> tuple[str, ...]:
    revision = modules()["ietf-yang-library"].revision
    library = f"yang-library:1.0?revision={revision}&module-set-id={_content_id()}"
    # RFC 7950 wants YANG 1.1 modules in the library only, but many clients look just here.
    return (
        BASE_1_0,
        BASE_1_1,
        *(f"urn:ietf:params:netconf:capability:{each}" for each in (*_CAPABILITIES, library)),
        *map(_announce, modules().values()),
    )


def _announce(module: Module) -> str:
    uri = f"{module.namespace}?module={module.name}&revision={module.revision}"
    for name, values in (("features", module.features), ("deviations", module.deviations)):
        if values:
            uri += f"&{name}={','.join(values)}"
    return uri


def _content_id() -> str:
    return hashlib.sha256(" ".join(map(_announce, modules().values())).encode()).hexdigest()[:16]


@cache
def yang_library() -> Tree:
    implemented, imported, legacy = [], [], []
    for module in modules().values():
        named: Tree = {"name": module.name, "revision": module.revision}
        named["namespace"] = module.namespace
        features = {"feature": list(module.features)}
        if module.implemented:
            implemented.append(named | features | {"deviation": list(module.deviations)})
        else:
            imported.append(named)
        deviations = [{"name": n, "revision": modules()[n].revision} for n in module.deviations]
        conformance = "implement" if module.implemented else "import"
        legacy.append(named | features | {"deviation": deviations, "conformance-type": conformance})
    return {
        "ietf-yang-library:yang-library": {
            "module-set": [{"name": _SET, "module": implemented, "import-only-module": imported}],
            "schema": [{"name": _SET, "module-set": [_SET]}],
            "datastore": [
                {"name": f"ietf-datastores:{name}", "schema": _SET} for name in (RUNNING, CANDIDATE)
            ],
            "content-id": _content_id(),
        },
        "ietf-yang-library:modules-state": {"module-set-id": _content_id(), "module": legacy},
    }


def netconf_state(
    sessions: Iterable[Session], locks: Mapping[str, Lock], counters: Counter[str], since: datetime
) -> Tree:
    state = {
        "capabilities": {"capability": list(capabilities())},
        "datastores": {"datastore": [_datastore(n, locks.get(n)) for n in (RUNNING, CANDIDATE)]},
        "schemas": {"schema": [_schema(module) for module in modules().values()]},
        "sessions": {"session": [_session(session) for session in sessions]},
        "statistics": {"netconf-start-time": timestamp(since)}
        | {name: counters[name] % 2**32 for name in _SERVER_COUNTERS},
    }
    return {"ietf-netconf-monitoring:netconf-state": state}


def timestamp(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")


def _datastore(name: str, lock: Lock | None) -> Tree:
    if lock is None:
        return {"name": name}
    held = {"locked-by-session": lock.holder.session, "locked-time": timestamp(lock.since)}
    return {"name": name, "locks": {"global-lock": held}}


def _schema(module: Module) -> Tree:
    return {
        "identifier": module.name,
        "version": module.revision,
        "format": "ietf-netconf-monitoring:yang",
        "namespace": module.namespace,
        "location": ["NETCONF"],
    }


def _session(session: Session) -> Tree:
    return {
        "session-id": session.client.session,
        "transport": "ietf-netconf-monitoring:netconf-ssh",
        "username": session.client.user,
        "source-host": session.source_host,
        "login-time": timestamp(session.since),
    } | {name: session.counters[name] % 2**32 for name in _SESSION_COUNTERS}
