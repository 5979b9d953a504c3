"""Twelve real devices: imported, polled from snmpsim, and read from snmpwalk's text."""

import os
import shutil
import socket
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from netmgr.collect.importer import read_file
from netmgr.collect.poller import Poller
from netmgr.config.routers import RouterConfig
from netmgr.model.routes import RouteType
from netmgr.model.snapshot import Part
from tests.collect.agent import messages
from tests.support import needs
from tests.support.waiting import free_port, wait_for

PREFIXES = {
    "arista-7150s": 38,
    "cisco-7206vxr": 1,
    "cisco-n5000": 561,
    "fortinet": 567,
    "h3c-comware7": 762,
    "hpe-procurve": 2,
    "hpe-vsr1000": 12,
    "huawei-s5720": 7,
    "juniper-mx960-12.3": 560,
    "mikrotik-chr": 1,
    "ruijie-s5750": 4,
    "vyatta": 5,
}
LARGE = ("h3c-comware7", "juniper-mx960-12.3", "cisco-n5000", "fortinet", "arista-7150s")
each_device = pytest.mark.parametrize(
    "device", [pytest.param(d, marks=[pytest.mark.exhaustive] * (d in LARGE)) for d in PREFIXES]
)


@cache
def imported(device):
    return read_file(needs.data("walks") / f"{device}.snmprec", at=0)[0]


def facts(reading):
    return {part: getattr(reading, part) for part in Part} | {"problems": reading.problems}


@pytest.fixture(scope="module")
def snmpsim(tmp_path_factory, pytestconfig):
    port, folder = free_port(socket.SOCK_DGRAM), tmp_path_factory.mktemp("snmpsim")
    for device in PREFIXES:  # it is slow to index the large ones
        if device not in LARGE or pytestconfig.getoption("--exhaustive"):
            shutil.copy(needs.data("walks") / f"{device}.snmprec", folder)
    argv = [
        Path(sys.executable).with_name("snmpsim-command-responder"),
        f"--data-dir={folder}",
        f"--cache-dir={folder}/cache",
        f"--agent-udpv4-endpoint=127.0.0.1:{port}",
        "--logging-method=null",
    ]
    environment = os.environ | {"SNMPSIM_ALLOW_ROOT": "true"}
    with subprocess.Popen(argv, env=environment, stdout=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: polled(port, "cisco-7206vxr").routes, "snmpsim", 200, 0.3)
            yield port
        finally:
            process.kill()


def polled(port, device):
    snmp = {"port": port, "community": device, "timeout": 30}
    return Poller().poll([RouterConfig(name=device, host="127.0.0.1", snmp=snmp)], {})[0]


@pytest.mark.parametrize("device", PREFIXES)
def test_imported(device):
    reading = imported(device)
    assert (reading.name, reading.source) == (device, "walk")
    assert len({r.prefix for r in reading.routes if r.prefix.version == 4}) == PREFIXES[device]
    assert reading.trusted(Part.ROUTES)
    assert not any(route.next_hop and route.next_hop.is_loopback for route in reading.routes)
    assert len({interface.name for interface in reading.interfaces}) == len(reading.interfaces)
    assert bool(reading.ospf) == ("link-state database unreadable" in messages(reading))


@each_device
def test_polled_from_snmpsim(snmpsim, device):
    assert facts(polled(snmpsim, device)) == facts(imported(device))


@each_device
def test_as_snmpbulkwalk_prints_it(snmpsim, tmp_path, device):
    argv = [
        needs.program("snmpbulkwalk"),
        "-v2c",
        f"-c{device}",
        "-t60",
        "-Cr50",
        f"127.0.0.1:{snmpsim}",
        ".1",
    ]
    environment = {"MIBS": "", "SNMP_PERSISTENT_DIR": str(tmp_path)}
    path = tmp_path / "walk.txt"
    path.write_bytes(subprocess.run(argv, capture_output=True, env=environment, check=True).stdout)
    assert facts(read_file(path, at=0)[0]) == facts(imported(device))


@pytest.mark.parametrize(
    ("device", "route"),
    [
        ("arista-7150s", "10.0.0.0/12 via 172.16.229.17 on"),
        ("fortinet", "0.0.0.0/0 via 222.140.23.129 on"),
        ("fortinet", "1.184.0.0/15 via"),
        ("huawei-s5720", "10.20.101.200/32 local"),
        ("juniper-mx960-12.3", "10.0.0.0/8 discard"),
        ("mikrotik-chr", "10.0.0.0/24 connected"),
        ("ruijie-s5750", "::/0 via 2001:da8:215:30::1"),
    ],
)
def test_routes_mean_what_the_device_meant(device, route):
    assert any(str(each).startswith(route) for each in imported(device).routes)


def test_stanford_backbone():
    readings = read_file(needs.data("stanford-backbone.csv"), at=0)
    assert (len(readings), sum(len(reading.routes) for reading in readings)) == (12, 22_327)
    assert sum((r.routes.rows["type"] == RouteType.LOCAL).sum() for r in readings) == 698


def test_vrfs_by_version_3_contexts(snmpsim):
    user = {
        "user": "simulator",
        "auth": "md5",
        "auth_key": "auctoritas",
        "priv": "des",
        "priv_key": "privatus",
    }
    contexts = {"context": "mikrotik-chr", "vrfs": {"blue": {"context": "cisco-7206vxr"}}}
    snmp = {"port": snmpsim, "timeout": 30} | user | contexts
    default, blue = Poller().poll([RouterConfig(name="r", host="127.0.0.1", snmp=snmp)], {})
    assert (default.vrf, default.routes) == ("", imported("mikrotik-chr").routes)
    assert (blue.vrf, blue.routes) == ("blue", imported("cisco-7206vxr").routes)
