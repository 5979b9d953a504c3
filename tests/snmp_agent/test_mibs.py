"""Debian's tools walk whole agents, and find the types that the MIBs prescribe."""

import pytest
from pyasn1.type import univ

from netmgr_agents.snmp import engine
from netmgr_agents.snmp.emulated import RouterAgent, router_views
from netmgr_agents.snmp.objects import NETMGR, Scalar, Syntax, normalized, oid
from netmgr_agents.snmp.settings import Settings
from netmgr_agents.snmp.tree import Tree
from tests.snmp_agent import mibs
from tests.support.labs import virtual_lab
from tests.support.snmp_agents import V1, V2C, ask, values

LLDP = oid("1.0.8802.1.1.2.1")
PRINTED = {
    Syntax.INTEGER: "INTEGER",
    Syntax.OCTET_STRING: "STRING",
    Syntax.OBJECT_IDENTIFIER: "OID",
    Syntax.IP_ADDRESS: "IpAddress",
    Syntax.COUNTER32: "Counter32",
    Syntax.GAUGE32: "Gauge32",
    Syntax.TIME_TICKS: "Timeticks",
    Syntax.COUNTER64: "Counter64",
}
ROUTERS = {
    "count-to-infinity": ("x", "1.3.6.1.2.1.23."),
    "textbook": ("x", "1.3.6.1.2.1.14."),
    "multi-area": ("abr1", "1.3.6.1.2.1.14."),
    "three-as": ("2a", "1.3.6.1.2.1.15."),
}


@pytest.fixture(scope="module", params=ROUTERS)
def router(request):
    return virtual_lab(request.param).routers[ROUTERS[request.param][0]], ROUTERS[request.param][1]


def prescribed(name):
    """The object's name and type, for its OID or that of an instance."""
    if name[: len(LLDP)] == LLDP:
        rest = ".".join(map(str, name[len(LLDP) :])) + "."
        return next(fact for start, fact in mibs.LLDP.items() if rest.startswith(start + "."))
    label, node, _ = mibs.node(name)
    assert node.maxAccess.replace("-", "") in ("readonly", "readwrite", "readcreate"), label
    tag = node.syntax.tagSet[-1]
    return label, PRINTED[Syntax(tag.tagClass | tag.tagId)]


def declared(views):
    for definition in (*engine.OBJECTS, *(each for view in views for each in view.objects)):
        if isinstance(definition, Scalar):
            yield definition.oid, definition
        else:
            yield from (((*definition.oid, each.number), each) for each in definition.columns)


def rest_of_index(entry, index):
    """Take off each part of the INDEX clause (RFC 2578 section 7.7), checking its range."""
    for _, module, name in entry.indexNames:
        syntax = mibs.loaded().mibBuilder.import_symbols(module, name)[0].syntax
        if isinstance(syntax, univ.Integer):
            syntax.clone(index[0])
            index = index[1:]
            continue
        length = vars(type(syntax)).get("fixedLength") or getattr(syntax, "fixed_length", None)
        if not length:
            length, index = index[0], index[1:]
        assert len(index) >= length
        syntax.clone(index[:length])
        index = index[length:]
    return index


def printed_type(value):
    return "STRING" if value == '""' else value.partition(":")[0].removeprefix("Hex-")


def test_whole_walks_in_v1_and_v2c_have_the_prescribed_types(thread, router):
    router, protocol = router
    agent = thread.serve(RouterAgent(router, Settings(), probe_port=4000))
    bulk, stepwise, old = (
        {name: printed_type(value) for name, value in values(ask(tool, who, agent, ".1")).items()}
        for tool, who in (("snmpbulkwalk", V2C), ("snmpwalk", V2C), ("snmpwalk", V1))
    )
    assert bulk == {name: prescribed(oid(name))[1] for name in bulk}
    assert stepwise == bulk
    assert old == {name: kind for name, kind in bulk.items() if kind != "Counter64"}
    served = {".".join(map(str, each.oid)) for each in Tree(router_views(router, 4000)).walk()}
    assert served < set(bulk)
    assert any(name.startswith(protocol) for name in served)


def test_every_object_has_its_name_number_and_type_from_its_mib():
    found = dict(declared(router_views(None)))
    assert {name: (each.name, PRINTED[each.syntax]) for name, each in found.items()} == {
        name: prescribed(name) for name in found
    }


def test_values_and_indexes_are_within_what_the_mibs_allow(router):
    checked = 0
    for binding in Tree(router_views(router[0], 4000)).walk((1, 3)):
        label, node, index = mibs.node(binding.oid)
        node.syntax.clone(normalized(binding.syntax, binding.value))
        if type(node).__name__ == "MibScalar":
            assert index == (0,), label
        else:
            assert rest_of_index(mibs.node(node.name[:-1])[1], index) == (), label
        checked += 1
    assert checked > 400


def test_our_mib_compiles_and_all_that_it_defines_is_served():
    symbols = mibs.loaded().mibBuilder.mibSymbols["NETMGR-MIB"].values()
    readable = {
        each.name
        for each in symbols
        if getattr(each, "maxAccess", "") == "read-only"
        and getattr(each, "syntax", None) is not None
    }
    served = {name for name, _ in declared(router_views(None)) if name[: len(NETMGR)] == NETMGR}
    assert readable == served
    assert mibs.node((*NETMGR, 0, 1))[0] == "netmgrRouteChange"
    assert mibs.node((*NETMGR, 3, 1))[0] == "netmgrEmulatedRouter"
