from copy import deepcopy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from netmgr_agents.netconf import names
from netmgr_yang import YangError, edit, from_xml, to_xml
from tests.support.netconf import (
    BASE,
    cost_xml,
    interface_xml,
    ospf_config,
    ospf_interface_xml,
    protocol_xml,
)


def config(inside):
    yang = "urn:ietf:params:xml:ns:yang:1"
    return etree.fromstring(f'<config xmlns:nc="{BASE}" xmlns:yang="{yang}">{inside}</config>')


def refusal(tree, change, default="merge"):
    with pytest.raises(YangError) as refused:
        edit(tree, config(change), default)
    return refused.value


def by_the_rfc(held, operation, key, value, merge):
    """What one operation does to a dict, or the error that it gives."""
    if operation == "create" and key in held:
        return "data-exists"
    if operation == "delete" and key not in held:
        return "data-missing"
    if operation in ("delete", "remove"):
        held.pop(key, None)
    else:
        held[key] = held.get(key, {}) | value if merge and operation == "merge" else value
    return None


STEP = st.tuples(
    st.sampled_from(["merge", "replace", "create", "delete", "remove"]),
    st.sampled_from(["a", "b"]),
    st.dictionaries(st.sampled_from(["cost", "priority"]), st.integers(1, 3)),
    st.booleans(),
)


@settings(max_examples=150)
@given(st.lists(STEP, max_size=10))
def test_every_operation_on_entries_and_leaves_against_a_dict(steps):
    tree, model = ospf_config({"a": None}), {"a": {}}
    for operation, name, leaves, on_leaf in steps:
        attribute = f'nc:operation="{operation}"'
        wanted = deepcopy(model)
        if on_leaf:
            change = ospf_interface_xml(name, f"<cost {attribute}>7</cost>")
            error = by_the_rfc(wanted.setdefault(name, {}), operation, "cost", 7, False)
        else:
            inside = "".join(f"<{leaf}>{value}</{leaf}>" for leaf, value in leaves.items())
            change = ospf_interface_xml(name, inside, attributes=attribute)
            error = by_the_rfc(wanted, operation, name, leaves, True)
        before = deepcopy(tree)
        if error:
            assert refusal(tree, change).tag == error
            assert tree == before
            continue
        tree, model = edit(tree, config(change)), wanted
        assert names.ospf_interfaces(tree) == {n: {"name": n} | v for n, v in model.items()}


def test_default_operation_none_changes_only_what_is_marked():
    tree = ospf_config({"a": 1})
    change = ospf_interface_xml("a", '<cost>5</cost><priority nc:operation="merge">9</priority>')
    changed = names.ospf_interfaces(edit(tree, config(change), "none"))
    assert changed == {"a": {"name": "a", "cost": 1, "priority": 9}}
    assert refusal(tree, cost_xml("b", 5), "none").tag == "data-missing"


def test_default_operation_replace_drops_all_else():
    replaced = edit(ospf_config({"a": 1}), config(interface_xml("b", "")), "replace")
    assert replaced == {names.INTERFACES: {"interface": [{"name": "b"}]}}


def route(next_hop, prefix="10.0.0.0/8"):
    inside = f"<destination-prefix>{prefix}</destination-prefix><next-hop>{next_hop}</next-hop>"
    return protocol_xml("static", f"<route>{inside}</route>")


def test_one_case_of_a_choice_drives_out_another():
    via = "<next-hop-address>10.1.1.1</next-hop-address>"
    discard = "<special-next-hop>blackhole</special-next-hop>"
    tree = edit(edit({}, config(route(via))), config(route(discard, "10.9.9.9/8")))
    assert tree == edit({}, config(route(discard)))
    assert refusal({}, route(via + discard)).tag == "bad-element"


def test_rules_go_where_insert_says():
    def rule(number, attributes=""):
        keys = f"<prefix>{number}.0.0.0/8</prefix><max-length>8</max-length>"
        policy = f"<policy><import-filter><rule {attributes}>{keys}</rule></import-filter></policy>"
        peer = f"<neighbor><remote-address>10.0.0.1</remote-address>{policy}</neighbor>"
        return protocol_xml("bgp", f"<neighbors>{peer}</neighbors>")

    def beside(where, number):
        return f"""yang:insert="{where}" yang:key="[prefix='{number}.0.0.0/8'][max-length='8']" """

    tree = {}
    for change in [
        rule(1),
        rule(2),
        rule(3, 'yang:insert="first"'),
        rule(4, beside("before", 2)),
        rule(3, beside("after", 4)),
        rule(1),
    ]:
        tree = edit(tree, config(change))
    written = to_xml(tree, etree.Element("config"))
    assert [prefix.text[0] for prefix in written.iter("{*}prefix")] == list("1432")
    assert refusal(tree, rule(5, beside("after", 9))).app_tag == "missing-instance"


def test_leaf_list_values_come_and_go_one_by_one():
    def network(number, operation):
        inside = f'<network nc:operation="{operation}">{number}.0.0.0/8</network>'
        return protocol_xml("bgp", inside)

    tree = {}
    for step in [(1, "create"), (2, "merge"), (2, "merge"), (3, "merge"), (1, "delete")]:
        tree = edit(tree, config(network(*step)))
    assert names.find_instance(tree, "bgp")["netmgr-bgp:bgp"] == {
        "network": ["2.0.0.0/8", "3.0.0.0/8"]
    }
    assert refusal(tree, network(2, "create")).tag == "data-exists"
    assert refusal(tree, network(1, "delete")).tag == "data-missing"


@pytest.mark.parametrize(
    ("change", "tag", "said"),
    [
        (interface_xml("a", "<colour/>"), "unknown-element", "no 'colour'"),
        (interface_xml("a", "<oper-status>up</oper-status>"), "unknown-element", "state data"),
        (interface_xml("a", "<cost>1</cost>"), "unknown-element", "urn:netmgr:yang:interfaces"),
        ("<interfaces/>", "unknown-namespace", "belongs in the namespace"),
        (interface_xml("a", "").replace("<name>a</name>", ""), "missing-element", "'name'"),
        (interface_xml("a", "<name>b</name>"), "bad-element", "twice"),
        (interface_xml("a", "stray"), "bad-element", "not text"),
        (interface_xml("a", "<type>x:y</type>"), "invalid-value", "prefix"),
        (interface_xml("a", "<enabled>yes</enabled>"), "invalid-value", "boolean"),
        (interface_xml("a", "", 'nc:operation="erase"'), "bad-attribute", "merge, replace"),
        (interface_xml("a", "", 'operation="delete"'), "unknown-attribute", BASE),
        (ospf_interface_xml("a", "<interface-type>x</interface-type>"), "invalid-value", "broadc"),
    ],
)
def test_what_is_wrong_is_named(change, tag, said):
    error = refusal({}, change)
    assert (error.tag, said in error.message) == (tag, True), error


@given(st.text(st.characters(exclude_categories=["Cs", "Cc"], exclude_characters="\ufffe\uffff")))
def test_any_name_survives_xml_and_its_error_path_finds_it(name):
    tree = ospf_config({f"<'{name}\"&": 1})
    written = etree.fromstring(etree.tostring(to_xml(tree, etree.Element("config"))))
    assert from_xml(written) == tree
    entry = written[0][0]
    entry.set(f"{{{BASE}}}operation", "create")
    with pytest.raises(YangError) as refused:
        edit(tree, written)
    assert written.xpath("." + refused.value.path, namespaces={"if": entry.nsmap[None]}) == [entry]
