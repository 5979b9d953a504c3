"""Writes this release's small database, and what the release answers from it.

python -m tests.store.released.write
"""

import gzip
import json
import tempfile
from contextlib import closing
from itertools import pairwise
from pathlib import Path

from netmgr import __version__
from netmgr.config.settings import Config
from netmgr.model.changes import LinkRequest
from netmgr.service import alerts, changes, checking, diff, overview, router_details, routes, users
from netmgr.service.change_plans import PushOptions, plan_push
from netmgr.service.databases import backup
from netmgr.service.importing import import_texts
from netmgr.service.manager import Manager
from netmgr.service.push import apply_plan
from netmgr.service.sdn_flows import flows
from netmgr.service.times import parse_time
from tests.support.labs import running_lab
from tests.support.waiting import free_port, wait_for
from tests.support.watching import wait_until_firing, watching

FOLDER = Path(__file__).parent
PASSWORD = "a released password"
ROUTE_LIST = "router,vrf,prefix,type,next_hop,interface\nedge,red,2001:db8::/32,remote,fe80::2,e0\n"
MIXED = {
    "routers": {name: {"as": 65002 if name in "de" else 65001} for name in "abcde"},
    "links": [
        *({"ends": list(ends)} for ends in ("ab", "bc", "ac", "cd")),
        {"ends": ["d", "e"], "protocol": "rip"},
    ],
}


def answers(manager, end):
    """All that the database holds, through the use cases, and as of fixed times."""
    times = overview.timeline(manager)["changes"]
    found = {
        "times": times,
        "alerts": [
            alerts.show_alert(manager, each["id"])
            for each in alerts.list_alerts(manager, resolved_too=True)["alerts"]
        ],
        "undelivered": sum(manager.store.outbox.waiting().values()),
        "silences": [each.comment for each in manager.store.alerts.silences(end)],
        "changes": [
            changes.show_change(manager, each["id"])
            for each in changes.list_changes(manager)["changes"]
        ],
        "users": users.list_users(manager),
        "verdicts": [checking.check(manager, parse_time(at))["verdict"] for at in times],
        "diffs": [
            diff.diff(manager, parse_time(before), parse_time(after))["routes"]
            for after, before in pairwise(times)
        ],
    }
    for vrf, snapshot in manager.snapshots(end).items():
        for name, state in snapshot.routers.items():
            where, page = (manager, name, end, vrf), {"offset": 0, "limit": 1000}
            found[f"{name}@{vrf}"] = [
                routes.routes(*where),
                router_details.router_details(*where),
                router_details.link_state_database(*where, **page),
                router_details.bgp_paths(*where, **page),
                router_details.samples(manager, name, "eth0", 3600, end),
                state.flows and flows(manager, name, end),
            ]
    return json.loads(json.dumps(found))


def keep(manager, label):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "netmgr.db"
        backup(manager, file)
        (FOLDER / f"{__version__}-{label}.db.gz").write_bytes(gzip.compress(file.read_bytes()))
        with closing(Manager(Config(database=f"sqlite:///{file}"))) as copy:
            end = max(state.polled_at for state in copy.store.states())
            text = json.dumps({"end": end, "answers": answers(copy, end)})
    (FOLDER / f"{__version__}-{label}.json.gz").write_bytes(gzip.compress(text.encode()))


def main():
    dead = {"notify": [f"json://127.0.0.1:{free_port()}/"]}
    with running_lab(MIXED) as lab, watching(lab, probes={"interval": 1}, alerts=dead) as manager:
        users.add_user(manager, "ops", "operator", PASSWORD)
        users.add_token(manager, "ops", "backups")
        import_texts(manager, {"routes.csv": ROUTE_LIST})
        plan = plan_push(manager, [LinkRequest("a", "b", 5, 5)], PushOptions(user="ops"))
        assert apply_plan(manager, plan)["status"] == "applied"
        lab.route("c", "b", "a")
        (alert,) = wait_until_firing(manager, "loop")
        alerts.acknowledge(manager, alert["id"], "ops", "looking")
        alerts.add_silence(manager, duration="1h", kind="drift", by="ops", comment="planned work")
        keep(manager, "routers")
    with running_lab("sdn") as lab, watching(lab) as manager:
        wait_for(lambda: checking.check(manager)["verdict"] == "ok")
        keep(manager, "switches")


if __name__ == "__main__":
    main()
