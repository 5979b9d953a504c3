"""No container engine is needed: each service's own command runs as a process.

It runs in a network namespace, with the files that Compose or systemd would give it mounted in a
mount namespace of its own.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import quote
from urllib.request import ProxyHandler, build_opener

import psycopg
import pytest
import yaml

from tests.support.cli import environment
from tests.support.needs import program
from tests.support.netns import Namespaces
from tests.support.postgres import Postgres
from tests.support.snmpd import snmpd_in
from tests.support.waiting import wait_for
from tests.support.workers import Service

COMPOSE = Path(__file__).parents[2] / "compose"
DOCKERFILE = (COMPOSE / "Dockerfile").read_text()
SECRETS = {
    "database_password": "0f1e2d3c",
    "prometheus_password": "4b5a69788796",
    "snmp_community": "from-a-file",
}


def instruction(name):
    return json.loads(re.search(rf"^{name}\b.*?(\[.*?\])$", DOCKERFILE, re.M | re.S)[1])


@pytest.fixture
def folder(tmp_path):
    """compose/, after the steps that docs/operations.md gives."""
    copy = Path(shutil.copytree(COMPOSE, tmp_path / "compose", ignore=lambda *_: ["secrets"]))
    shutil.copy(copy / "netmgr.example.yaml", copy / "netmgr.yaml")
    (copy / "secrets").mkdir()
    for name, secret in SECRETS.items():
        (copy / "secrets" / name).write_text(secret + "\n")
    return copy


@pytest.fixture
def space():
    with Namespaces() as spaces, spaces.add("compose").entered() as space:
        yield space


def resolved(file):
    argv = [program("docker-compose"), "--file", file, "config"]
    done = subprocess.run(argv, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return yaml.safe_load(done.stdout)


def with_files(files, argv, scratch):
    """`argv`, seeing each source at its target, and netmgr installed in /opt/netmgr."""
    etc = Path(tempfile.mkdtemp(dir=scratch)) / "etc"
    subprocess.run(["cp", "-a", "/etc", etc], check=True)
    (etc / "hosts").unlink()
    (etc / "hosts").write_text("127.0.0.1 localhost postgres serve\n")
    steps = [["mount", "--bind", etc, "/etc"]]
    steps += [["mount", "-t", "tmpfs", "none", place] for place in ("/run", "/opt")]
    steps.append(["ln", "-s", sys.prefix, "/opt/netmgr"])
    steps += [["install", "-D", source, target] for target, source in files.items()]
    script = " && ".join(shlex.join(map(str, step)) for step in [*steps, ["exec", *argv]])
    return [program("unshare"), "--mount", "--propagation=private", "sh", "-c", script]


def container(name, file, entrypoint):
    project = resolved(file)
    service = project["services"][name]
    mounts = (volume.split(":") for volume in service.get("volumes", ()))
    files = {target: source for source, target, *_ in mounts if source.startswith("/")}
    for secret in (each["source"] for each in service.get("secrets", ())):
        files[f"/run/secrets/{secret}"] = project["secrets"][secret]["file"]
    path = f"/opt/netmgr/bin:{os.environ['PATH']}"
    return Service(
        with_files(files, [*entrypoint, *service["command"]], file.parent),
        env=environment(PATH=path, **service.get("environment", {})),
        cwd=tempfile.mkdtemp(dir=file.parent),
    )


def is_healthy():
    _, *arguments = instruction("HEALTHCHECK")
    return subprocess.run([sys.executable, *arguments], capture_output=True).returncode == 0


def from_prometheus(expression):
    url = f"http://127.0.0.1:9090/api/v1/query?query={quote(expression)}"
    try:
        with build_opener(ProxyHandler({})).open(url) as answer:
            return json.load(answer)["data"]["result"]
    except OSError:
        return None


def test_the_whole_stack(folder, space):
    file, netmgr = folder / "compose.yaml", instruction("ENTRYPOINT")
    space.bring_up("lo", "192.0.2.1/32")
    agent = "agentaddress udp:192.0.2.1:161", f"rocommunity {SECRETS['snmp_community']}"
    with ExitStack() as stack:
        start = stack.enter_context
        start(snmpd_in(space, *agent))
        with psycopg.connect(start(Postgres(5432)).url("postgres"), autocommit=True) as connection:
            connection.execute("CREATE DATABASE netmgr")
        with container("scraper-user", file, netmgr) as once:
            assert once.process.wait() == 0
        workers = [start(container(f"worker-{n}", file, netmgr)) for n in (1, 2)]
        for worker in workers:
            worker.wait_for_log("Serving site default")
        assert not is_healthy()
        serve = start(container("serve", file, netmgr))
        wait_for(is_healthy, "the health check", interval=0.5)
        start(container("prometheus", file, [program("prometheus")]))
        for fact in ('netmgr_router_status{status="ok"} == 1', "netmgr_workers == 2"):
            wait_for(lambda fact=fact: from_prometheus(fact), fact, 90, 0.5)
        for name in set(re.findall(r"netmgr_\w+", (folder / "alert-rules.yaml").read_text())):
            assert from_prometheus(name), name
        for service in (serve, *workers):
            service.process.terminate()
            assert service.process.wait() == 0
            assert not [x for x in SECRETS.values() if x in "".join(service.lines)]


def test_the_demo(folder, space):
    file = folder / "demo.yaml"
    assert resolved(file)["services"]["demo"]["command"] == instruction("CMD")
    with container("demo", file, instruction("ENTRYPOINT")) as demo:
        wait_for(is_healthy, "the health check", 120, 0.5)
        demo.process.terminate()
        assert demo.process.wait() == 0


def test_the_systemd_units(folder, space):
    units = [folder / "netmgr.service", folder / "netmgr-worker@.service"]
    config = folder / "netmgr.yaml"
    files = {"/etc/netmgr/netmgr.yaml": config}
    verify = with_files(files, [program("systemd-analyze"), "verify", *units], folder)
    done = subprocess.run(verify, capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")

    def started(unit):
        command = re.search(r"^ExecStart=(.*)", unit.read_text(), re.M)[1].replace("%I", "east")
        return Service(with_files(files, shlex.split(command), folder), env=environment())

    with Postgres() as postgres:
        routers = [{"name": "a", "host": "127.0.0.1", "site": "east", "snmp": {"community": "c"}}]
        config.write_text(yaml.safe_dump({"database": postgres.new_database(), "routers": routers}))
        with started(units[0]) as serve, started(units[1]):
            serve.wait_for_log("Site east has 1 worker")
            assert is_healthy()


def test_the_alert_rules():
    cases = Path(__file__).with_name("alert_rule_cases.yaml")
    done = subprocess.run([program("promtool"), "test", "rules", cases], capture_output=True)
    assert done.returncode == 0, done
