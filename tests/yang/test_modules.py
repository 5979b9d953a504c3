"""Our modules and our validation, held against pyang and libyang."""

import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from lxml import etree

import netmgr_yang
from netmgr_yang import MODULE_FOLDER, YangError, edit, modules, search_path, to_xml, validate
from tests.support import needs
from tests.support.netconf import (
    area_xml,
    cost_xml,
    interface_xml,
    ospf_config,
    ospf_interface_xml,
    protocol_xml,
)
from tests.support.yanglint import yanglint

IP = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-ip"'
OURS = sorted(MODULE_FOLDER.glob("*.yang"))


def test_every_module_file_is_in_the_schema():
    assert [path.stem for path in OURS] == [name for name in modules() if name.startswith("netmgr")]
    assert len(OURS) == 6


def test_pyang_lint_finds_nothing():
    pyang = [sys.executable, Path(sys.executable).with_name("pyang"), "--lint", "--strict"]
    folders = ":".join(map(str, search_path()))
    done = subprocess.run([*pyang, "-p", folders, *OURS], capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def test_yanglint_finds_nothing():
    folders = [word for path in search_path() for word in ("-p", path)]
    done = subprocess.run([needs.program("yanglint"), *folders, *OURS], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("site", ["target", "usr/lib/python3/dist-packages"])
def test_the_ietf_modules_are_found_with_no_record_of_them(tmp_path, site):
    prefix = tmp_path.resolve() / site.split("/")[0]
    shutil.copytree(search_path()[1], prefix / "share/yang/modules/ietf")
    info = tmp_path / site / f"pyang-{metadata.version('pyang')}.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: pyang\n")
    paths = [str(info.parent), str(Path(netmgr_yang.__file__).parents[1])]
    code = f"import sys; sys.path[:0] = {paths}; import netmgr_yang as y; print(y.search_path()[1])"
    found = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert found.strip() == str(prefix / "share/yang/modules/ietf")


def route(next_hop):
    prefix = "<destination-prefix>10.0.0.0/8</destination-prefix>"
    return protocol_xml("static", f"<route>{prefix}<next-hop>{next_hop}</next-hop></route>")


def bgp_rule(length):
    rule = f"<rule><prefix>10.0.0.0/8</prefix><max-length>{length}</max-length></rule>"
    policy = f"<policy><import-filter>{rule}</import-filter></policy>"
    peer = f"<remote-address>10.0.0.1</remote-address><peer-as>2</peer-as>{policy}"
    return protocol_xml("bgp", f"<as>1</as><neighbors><neighbor>{peer}</neighbor></neighbors>")


def rip_timers(inside):
    return protocol_xml("rip", f"<timers>{inside}</timers>")


CASES = {
    "a cost": (cost_xml("eth0", 65535), None),
    "a stub area": (area_xml("<area-type>stub</area-type>", "0.0.0.1"), None),
    "a route": (route("<next-hop-address>10.1.1.1</next-hop-address>"), None),
    "a filter": (bgp_rule(24), None),
    "quick timers": (rip_timers("<update-interval>0.5</update-interval>"), None),
    "no such interface": (cost_xml("eth9", 1), ("data-missing", "instance-required")),
    "two areas": (cost_xml("eth0", 1, "0.0.0.1"), ("operation-failed", "must-violation")),
    "a stub backbone": (
        area_xml("<area-type>stub</area-type>"),
        ("operation-failed", "must-violation"),
    ),
    "hello beyond the default dead interval": (
        ospf_interface_xml("eth0", "<hello-interval>40</hello-interval>"),
        ("operation-failed", "must-violation"),
    ),
    "a timeout within the update interval": (
        rip_timers("<invalid-interval>9</invalid-interval>"),
        ("operation-failed", "must-violation"),
    ),
    "a filter shorter than its prefix": (bgp_rule(7), ("operation-failed", "must-violation")),
    "a second instance": (protocol_xml("ospf", "", "two"), ("operation-failed", "must-violation")),
    "no algorithm": (
        ospf_interface_xml("eth0", "<authentication><key>k</key></authentication>"),
        ("missing-element", ""),
    ),
    "no type": (interface_xml("eth1", ""), ("missing-element", "")),
    "no prefix length": (
        interface_xml("eth0", f"<ipv4 {IP}><address><ip>10.0.0.1</ip></address></ipv4>"),
        ("data-missing", "missing-choice"),
    ),
    "no next hop": (route(""), ("data-missing", "missing-choice")),
    "RIP inside an OSPF instance": (
        protocol_xml("ospf", "").replace(
            "</ospf>", '</ospf><rip xmlns="urn:netmgr:yang:rip"><infinity>9</infinity></rip>'
        ),
        ("unknown-element", ""),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_our_verdict_is_libyangs(case, tmp_path):
    change, expected = CASES[case]
    tree = edit(ospf_config({"eth0": 1}), etree.fromstring(f"<config>{change}</config>"))
    try:
        validate(tree)
        ours = None
    except YangError as error:
        ours = error.tag, error.app_tag
    assert ours == expected
    theirs = yanglint(tmp_path, to_xml(tree, etree.Element("config")), "config")
    assert (theirs.returncode == 0) == (expected is None), theirs.stderr


@pytest.mark.parametrize(
    "cost", ["0", "65536", "-1", "", "ten", "1_0", "\u0663", "1.0", "9" * 5000]
)
def test_a_cost_must_be_a_plain_number_in_range(cost):
    with pytest.raises(YangError) as refused:
        edit({}, etree.fromstring(f"<config>{cost_xml('eth0', cost)}</config>"))
    assert refused.value.tag == "invalid-value"
    assert refused.value.path.endswith("nm-ospf:interface[nm-ospf:name='eth0']/nm-ospf:cost")
    assert len(refused.value.message) < 200


@pytest.mark.parametrize("seconds", ["NaN", "Infinity", "1e1", "1_0", "0.0505", "9" * 40])
def test_a_decimal_must_be_plain_too(seconds):
    change = rip_timers(f"<update-interval>{seconds}</update-interval>")
    with pytest.raises(YangError, match="no valid update-interval"):
        edit({}, etree.fromstring(f"<config>{change}</config>"))


def test_a_tree_made_by_hand_is_checked_as_well():
    for cost in (0, "1"):
        with pytest.raises(YangError) as refused:
            validate(ospf_config({"eth0": cost}))
        assert refused.value.tag == "invalid-value"
    with pytest.raises(YangError, match="nothing"):
        validate({"ietf-system:system": {"nothing": 1}})
