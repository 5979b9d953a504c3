"""The API beside the command line, on a lab."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from netmgr.service import manager as manager_module
from netmgr.service.polling import poll
from tests.support.cli import netmgr
from tests.support.labs import manager_of, running_lab
from tests.support.needs import program
from tests.support.netns import Namespaces
from tests.support.web import client_of, served, site_of, token_for

COMMUNITY = "s3cret-community"
LINK = {"links": [{"ends": ["x", "y"], "cost": 10}]}


@pytest.fixture(scope="module")
def lab():
    with running_lab("textbook", f"snmp.community={COMMUNITY}") as lab:
        yield lab


@pytest.fixture
def site(lab):
    with manager_of(lab) as manager:
        poll(manager)
        site = site_of(manager)
        yield site
        site.changes.close()


@pytest.fixture
def api(site):
    client = client_of(site, "operator")

    def call(path, body=None, status=200, method=None):
        method = method or ("GET" if body is None else "POST")
        answer = client.open(f"/api/v1/{path}", method=method, json=body)
        assert answer.status_code == status, answer.text
        assert COMMUNITY not in answer.text
        return answer.json if answer.is_json else answer.text

    return call


def metrics(site):
    text = client_of(site).get("/metrics").text
    families = text_string_to_metric_families(text)
    return text, {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}


def test_it_gives_the_json_of_the_commands(site, api):
    config = site.manager.config.path
    (config.parent / "demands.csv").write_text(demands := "source,target,rate\nu,z,900\n")
    for command, path, body in [
        ("check", "check", None),
        ("routes u --match z", "routes?router=u&match=z", None),
        ("routes u --history 198.18.0.6/32", "route-history?router=u&prefix=198.18.0.6/32", None),
        ("path u z", "path?source=u&destination=z", None),
        ("alerts --all", "alerts?all=true", None),
        ("push-config --link x y --cost 10 --dry-run", "push-config", LINK | {"dry_run": True}),
        ("drain x y --dry-run", "drain", {"ends": ["x", "y"], "dry_run": True}),
        ("explain ls u", "explain/ls", {"source": "u"}),
        ("explain dv --link x y --cost 10", "explain/dv", LINK),
        ("get-config u", "get-config", {"router": "u"}),
        (
            "what-if --fail-link x y --demands demands.csv",
            "what-if",
            {"fail_links": [{"ends": ["x", "y"]}], "demands": demands},
        ),
    ]:
        ran = netmgr(*command.split(), "--json", config=config, cwd=config.parent)
        assert api(path, body) == ran.json, command
    assert (
        api("routes?router=uu", status=404) == netmgr("routes", "uu", "--json", config=config).json
    )


def test_pages_make_up_the_whole(api):
    for path, key in (
        ("routes?router=u&", "routes"),
        ("lsdb?router=u&", "lsas"),
        ("routers?", "routers"),
    ):
        whole = api(path)
        pages = [api(f"{path}offset={n}&limit=5")[key] for n in range(0, whole["total"] + 5, 5)]
        assert [entry for page in pages for entry in page] == whole[key]
        assert (len(pages[0]), pages[-1]) == (5, [])


def test_polls_probes_and_files(api):
    assert api("check", {})["verdict"] == "ok"
    assert api("poll", {"routers": ["u"]})["routers"][0]["status"] == "ok"
    assert api("doctor", {"routers": ["u"]})["routers"][0]["name"] == "u"
    assert api("ping", {"destination": "z", "source": "u", "count": 2})["received"] == 2
    hops = api("traceroute", {"destination": "z", "source": "u"})["hops"]
    assert [hop["router"] for hop in hops] == ["x", "y", "z"]
    exported = api("export?router=u").replace("\nu,", "\ncopy,")
    assert api("import", {"files": {"../a.csv": exported}})["routers"][0]["routes"] == 16
    wrong = api("import", {"files": {"b.csv": exported + "c,nonsense,local,,\n"}}, 400)
    assert wrong["error"]["message"].startswith("b.csv, line ")
    assert api("forget", {"routers": ["copy"]})["forgotten"] == ["copy"]


def test_a_change_is_applied_only_as_it_was_shown_and_outlives_the_request(site, api):
    plan = api("push-config", LINK | {"dry_run": True})
    other = api("push-config", LINK | {"dry_run": False, "steps": plan["steps"][1:]})
    assert (other["status"], api("changes")["changes"]) == ("refused", [])

    started = api("push-config", LINK | {"dry_run": False, "steps": plan["steps"], "wait": False})
    assert started["status"] == "running"
    site.changes.close()  # as at SIGTERM
    change = api(f"changes/{started['id']}")
    assert (change["status"], change["user"]) == ("applied", "operator")
    assert "stopping" in api("recover", {}, 409)["error"]["message"]

    restarted = client_of(site_of(site.manager), "operator")
    undone = restarted.post(f"/api/v1/changes/{change['id']}/rollback", json={"dry_run": False})
    assert undone.json["status"] == "applied"
    assert api("path?source=u&destination=z")["link_state"]["cost"] == 4


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("push-config", LINK, 400, "dry_run"),
        ("push-config", LINK | {"dry_run": False, "forse": True}, 400, "'force'"),
        ("push-config?dry_run=true", LINK | {"dry_run": False}, 400, "as the body"),
        ("push-config", LINK | {"dry_run": "no"}, 400, "boolean"),
        ("routes?router=u&router=v", None, 400, "twice"),
        ("routes?router=u&at=yesterday", None, 400, "10m ago"),
        ("routes?router=u&at=2001-01-01", None, 424, "history begins"),
        ("what-if", {"topology": __file__}, 404, "no built-in lab"),
        ("alerts/7", None, 404, "No alert 7"),
        ("nothing", None, 404, "openapi.json"),
        ("poll", None, 405, "Allow"),
    ],
)
def test_errors_have_one_shape(api, path, body, status, words):
    error = api(path, body, status)["error"]
    assert list(error) == ["code", "message", "cure"]
    assert words in error["message"] + error["cure"]


def test_metrics_pass_promtool_and_old_tables_are_not_called_fine(site, api, monkeypatch):
    odd = 'router,prefix,type,next_hop,interface\n"a""\\{b}",10.0.0.0/8,discard,,\n'
    api("import", {"files": {"odd.csv": odd}})
    text, values = metrics(site)
    checked = subprocess.run(
        [program("promtool"), "check", "metrics"], input=text, capture_output=True, text=True
    )
    assert (checked.returncode, checked.stderr) == (0, "")
    assert values["netmgr_router_routes", 'a"\\{b}', ""] == values["netmgr_verdict", "ok"] == 1

    later = time.time() + 3600
    monkeypatch.setattr(manager_module.time, "time", lambda: later)
    assert (api("overview")["verdict"], api("overview")["stale"]) == ("unknown", True)
    assert metrics(site)[1]["netmgr_verdict", "unknown"] == 1


def test_health_follows_the_service_and_tells_no_reason(site):
    client = client_of(site)
    assert client.get("/healthz").status_code == 200
    site.service.problem = "The database db.example.org failed"
    answer = client.get("/healthz")
    assert (answer.status_code, answer.json) == (503, {"status": "failing"})


@pytest.mark.timeout(1200)
@pytest.mark.parametrize("examples", [5, pytest.param(100, marks=pytest.mark.exhaustive)])
def test_schemathesis_finds_no_server_error_and_no_reply_unlike_its_schema(examples, tmp_path):
    """In a namespace, since it makes up addresses to probe."""
    names = {"router": "u", "source": "u", "destination": "z", "prefix": "198.18.0.6/32", "id": 1}
    known = "".join(f"{name} = {json.dumps(value)}\n" for name, value in names.items())
    (tmp_path / "schemathesis.toml").write_text(f"[parameters]\n{known}")
    with (
        Namespaces() as spaces,
        spaces.add("api").entered(),
        running_lab() as lab,
        manager_of(lab) as manager,
        served(manager) as origin,
    ):
        poll(manager)
        done = subprocess.run(
            [
                *(Path(sys.executable).with_name("schemathesis"), "run"),
                f"{origin}/api/v1/openapi.json",
                f"--header=Authorization: Bearer {token_for(manager, 'operator')}",
                "--checks=not_a_server_error,response_schema_conformance,content_type_conformance",
                f"--phases=examples,fuzzing{',coverage' * (examples > 5)}",
                *(f"--max-examples={examples}", "--seed=1", "--request-timeout=120"),
            ],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr
    assert int(re.search(r"Tested: (\d+)", done.stdout)[1]) > 40
    assert "Authentication failed" not in done.stdout
