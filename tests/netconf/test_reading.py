"""Subtree filters, get-schema and the YANG library."""

import pytest
from lxml import etree

from netmgr_agents.netconf.server import Server
from netmgr_yang import from_xml, modules
from tests.support.netconf import (
    DirectClient,
    MemoryBackend,
    area_xml,
    interface_xml,
    ospf_config,
    protocol_xml,
)

IF = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"'
MONITORING = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"'
TYPE = "ianaift:ethernetCsmacd"
INSTANCE = ["nm-ospf:ospfv2", "main", "0.0.0.0"]


@pytest.fixture
def client():
    return DirectClient(Server(MemoryBackend(ospf_config({"a": 1, "b": 2, "c": 2}))))


def in_ospf(inside):
    return area_xml(f"<interfaces><interface>{inside}</interface></interfaces>")


FILTERS = {
    "empty": ("", []),
    "a whole subtree": (f"<interfaces {IF}/>", ["a", TYPE, "b", TYPE, "c", TYPE]),
    "another namespace": ('<interfaces xmlns="urn:other"/>', []),
    "any namespace": ('<interfaces xmlns=""><interface><name/></interface></interfaces>', [*"abc"]),
    "one entry, whole": (interface_xml("b", ""), ["b", TYPE]),
    "white space round a value": (interface_xml("\n b ", ""), ["b", TYPE]),
    "no such entry": (interface_xml("z", ""), []),
    "two subtrees, no repeats": (
        interface_xml("c", "") + interface_xml("a", "") + interface_xml("a", "<type/>"),
        ["a", TYPE, "c", TYPE],
    ),
    "a selection that is absent": (interface_xml("b", "<description/>"), ["b"]),
    "by a leaf that is no key": (in_ospf("<cost>2</cost>"), [*INSTANCE, "b", "2", "c", "2"]),
    "all content must match": (in_ospf("<name>a</name><cost>2</cost>"), INSTANCE),
    "keys come along": (in_ospf("<cost/>"), [*INSTANCE, "a", "1", "b", "2", "c", "2"]),
    "another identity": (protocol_xml("rip", ""), []),
    "an attribute": (interface_xml("a", "", 'colour="red"'), []),
}


@pytest.mark.parametrize("case", FILTERS)
def test_subtree_filters(client, case):
    subtree, leaves = FILTERS[case]
    assert list(client.get_config(subtree=subtree).data.itertext()) == leaves


def test_a_filter_that_would_take_too_long_is_refused():
    client = DirectClient(Server(MemoryBackend(ospf_config({f"e{n}": 1 for n in range(300)}))))
    asked = "<interface><name>z</name></interface>" * 5000
    reply = client.call(f"<get><filter><interfaces {IF}>{asked}</interfaces></filter></get>")
    assert reply.error == "too-big"


def test_the_hello_the_library_and_get_schema_agree(client):
    state = from_xml(client.do("<get/>").data, state=True)
    listed = state["ietf-yang-library:modules-state"]
    announced = "\n".join(etree.fromstring(client.greeting[:-6]).itertext())
    assert f"module-set-id={listed['module-set-id']}" in announced
    assert {module["name"] for module in listed["module"]} == modules().keys()
    for module in listed["module"]:
        name, revision = module["name"], module["revision"]
        assert f"{module['namespace']}?module={name}&revision={revision}" in announced
        wanted = f"<identifier>{name}</identifier><version>{revision}</version>"
        text = client.do(f"<get-schema {MONITORING}>{wanted}</get-schema>").data.text
        assert f"module {name} {{" in text


@pytest.mark.parametrize(
    "wanted",
    [
        "<identifier>../modules/netmgr-rip</identifier>",
        "<identifier>netmgr-rip</identifier><version>1999-01-01</version>",
        "<identifier>netmgr-rip</identifier><format>yin</format>",
    ],
)
def test_get_schema_knows_only_what_it_lists(client, wanted):
    assert client.call(f"<get-schema {MONITORING}>{wanted}</get-schema>").error == "invalid-value"


def test_sessions_and_errors_are_counted(client):
    DirectClient(client.server, "gone").drop()
    client.send(b"<")
    client.call("<reboot/>")
    reply = client.do(f"<get><filter><netconf-state {MONITORING}/></filter></get>")
    counted = ["in-sessions", "dropped-sessions", "in-bad-rpcs", "out-rpc-errors", "username"]
    assert [reply.text(name) for name in counted] == ["2", "1", "1", "2", "ops"]
