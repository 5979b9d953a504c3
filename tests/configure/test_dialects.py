import os
import re
import subprocess
from pathlib import Path

import pytest
from lxml import etree

import netmgr_yang
from netmgr.config.routers import RouterConfig
from netmgr.configure.dialects.choice import DIALECTS
from netmgr.configure.editor import Editor
from netmgr.configure.errors import NetconfError
from tests.configure.samples import OWN, SAMPLES
from tests.configure.scripted import USUAL
from tests.support.needs import program
from tests.support.netconf import ospf_config, serving

WHEN = re.compile(r"""^ *when\s+(?:(?:"[^"]*"|'[^']*')[\s+]*)+(?:;|\{[^{}]*\})""", re.MULTILINE)


def editor_of(router, known_hosts, interfaces, protocol="ospf", **settings):
    protocols = dict.fromkeys(interfaces, protocol)
    return Editor(router.settings(**settings), known_hosts, protocols, print)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_dialect_is_recognised_and_reads_and_writes_a_cost(scripted, known_hosts, name):
    sample, router = SAMPLES[name], scripted(sample=name)
    first, second = sample.interfaces
    editor = editor_of(router, known_hosts, sample.interfaces)
    assert editor.dialect.name == sample.dialect
    editor.lock()
    assert editor.read() == {first: 5, second: None}
    editor.write({first: 9, second: 70})
    assert router.values(sample.leaf) == ["9", "70"]
    editor.write({second: None})
    assert editor.read() == {first: 9, second: None}
    editor.close()


def test_an_interface_outside_ospf_is_not_put_into_it(scripted, known_hosts):
    router = scripted()
    with pytest.raises(
        NetconfError, match=r"a's ospf configuration \(ietf-ospf\) does not list eth9"
    ):
        editor_of(router, known_hosts, ["eth9"]).read()
    with pytest.raises(NetconfError, match="no setting for a cost under rip"):
        editor_of(router, known_hosts, ["eth0"], "rip").read()


def test_a_deactivated_junos_interface_does_not_count(scripted, known_hosts):
    router = scripted(sample="junos")
    next(router.running.iter("{*}interface")).set("inactive", "inactive")
    with pytest.raises(NetconfError, match="does not list"):
        editor_of(router, known_hosts, ["ge-0/0/0.0"]).read()


def test_the_setting_chooses_where_the_router_does_not_tell(scripted, known_hosts):
    router = scripted(sample="ios-xr-older")
    del router.capabilities[1]
    with pytest.raises(NetconfError, match="set `dialect`"):
        editor_of(router, known_hosts, [])
    editor = editor_of(router, known_hosts, ["TenGigE0/0/0/0"], dialect="ios-xr")
    assert editor.read() == {"TenGigE0/0/0/0": 5}


def test_a_module_is_found_in_the_yang_library(scripted, known_hosts):
    router = scripted(capabilities=[*USUAL, "yang-library:1.0"])
    router.capabilities[1] = SAMPLES["openconfig"].advertised
    module = f"<module><namespace>{SAMPLES['ietf-ospf'].advertised}</namespace></module>"
    router.quirks["get"] = lambda usual: f"<data><modules-state>{module}</modules-state></data>"
    assert editor_of(router, known_hosts, []).dialect.name == "ietf-ospf"


def test_the_cost_under_a_controller_is_the_interface_s(tmp_path):
    config = ospf_config({"eth0": 1})
    config["ietf-interfaces:interfaces"]["interface"][0]["netmgr-interfaces:cost"] = 2
    with serving(tmp_path, {"a": config}) as servers:
        keys = servers["a"].credentials
        login = {"port": servers["a"].port, "username": keys.username, "password": keys.password}
        router = RouterConfig(name="a", host="127.0.0.1", netconf=login)
        editor = Editor(router, keys.known_hosts_file, {"eth0": "sdn"}, print)
        assert editor.read() == {"eth0": 2}
        editor.validate({"eth0": 9})
        editor.write({"eth0": 9})
        assert (editor.read(), servers["a"].cost("eth0")) == ({"eth0": 9}, 1)
        with pytest.raises(NetconfError, match="breaks the schema"):
            editor.validate({"eth0": 0})
        editor.close()


def edits_of(sample, cost):
    data = etree.fromstring(f"<data>{sample.config}</data>")
    for interface in sample.interfaces:
        places = [place for place in DIALECTS[sample.dialect].places if place.protocol == "ospf"]
        yield next(entry for p in places for entry in p.entries(data, interface)).edit(cost)


def assert_fits(sample, modules, folders, tmp_path):
    """The sample and our edits fit the models, and an edit that is out of range does not."""

    def fits(kind, xml):
        (tmp_path / "data.xml").write_text(xml)
        paths = [word for folder in folders for word in ("-p", folder)]
        command = [program("yanglint"), "-ii", "-t", kind, *paths, *modules, tmp_path / "data.xml"]
        done = subprocess.run(command, capture_output=True, text=True)
        return done.returncode == 0 or print(done.stderr[-600:])

    assert fits("getconfig", sample.config)
    assert all(fits("edit", edit) for edit in edits_of(sample, 65535))
    assert not any(fits("edit", edit) for edit in edits_of(sample, 1 << 33))


def test_our_dialect_fits_our_modules(tmp_path):
    folders = netmgr_yang.search_path()
    modules = [netmgr_yang.MODULE_FOLDER / "netmgr-ospf.yang"]
    modules += [path for folder in folders for path in Path(folder).glob("iana-if-type*.yang")][:1]
    assert SAMPLES["netmgr"].advertised == OWN
    assert_fits(SAMPLES["netmgr"], modules, folders, tmp_path)


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", [name for name, sample in SAMPLES.items() if sample.models])
def test_each_dialect_fits_its_published_models(name, tmp_path):
    """The makers' files are not ours to ship. docs/changing-costs.md says where they are."""
    if not (folder := os.environ.get("NETMGR_TEST_MODELS")):
        pytest.skip("needs the published YANG models in the folder that NETMGR_TEST_MODELS names")
    modules = [Path(folder, f"{model}.yang") for model in SAMPLES[name].models]
    if name == "ios-xe":  # yanglint finds cycles among its `when` conditions, so they are left out
        for path in modules[0].parent.glob("*.yang"):
            (tmp_path / path.name).write_text(WHEN.sub("", path.read_text()))
        modules = [tmp_path / module.name for module in modules]
    assert_fits(SAMPLES[name], modules, [modules[0].parent], tmp_path)
