"""Edits drawn from the schema itself: each is refused whole, or is in force and reads back."""

from random import Random

import pytest
from lxml import etree

from netmgr_agents.netconf import names
from netmgr_yang import edit, to_xml, validate, with_defaults
from netmgr_yang.schema import root
from tests.support.netconf import BASE

TEXTS = {
    "ipv4-prefix": ["0.0.0.0/0", "10.0.0.0/8", "198.18.0.0/15", "224.0.0.0/4", "1.2.3.4/32"],
    "ipv4-address": ["0.0.0.0", "198.18.0.2", "255.255.255.255", "10.0.0.1"],
    "dotted-quad": ["0.0.0.0", "0.0.0.1", "255.255.255.255"],
}


def any_value(node, random):
    kind = node.type.yang_type()
    if kind == "enumeration":
        return random.choice(list(node.type.enum))
    if kind == "boolean":
        return random.random() < 0.5
    if kind == "identityref":
        return random.choice([names.ETHERNET, *(each for each, _ in names.PROTOCOLS.values())])
    if kind == "string":
        known = TEXTS.get((node.type.name or "").removesuffix("-no-zone"))
        return random.choice(known or ["eth0", "eth1", "lo", "é"])
    parts = node.type.range.intervals if node.type.range else [node.type._range]
    number = random.choice([parts[0][0], parts[-1][-1], 2, 24])
    return str(number) if kind in ("decimal64", "uint64") else number


def any_change(node, held, random):
    """A path from `node` down to a few leaves, more often than not through what exists."""
    children = [c for c in node.children.values() if c.config and c not in node.keys]
    change = {}
    if node.name == "control-plane-protocol":
        own = [member for identity, member in names.PROTOCOLS.values() if identity == held["type"]]
        children = [child for child in children if child.member in own]
    weights = [1 if child.type else 6 if child.member != "ribs" else 0.2 for child in children]
    for child in random.choices(children, weights, k=random.choice([1, 1, 2])) if children else ():
        if child.kind == "leaf":
            change[child.member] = any_value(child, random)
        elif child.kind == "leaf-list":
            change[child.member] = [any_value(child, random)]
        elif child.kind == "container":
            change[child.member] = any_change(child, held.get(child.member, {}), random)
        else:
            new = {key.member: any_value(key, random) for key in child.keys}
            entry = random.choice([*held.get(child.member, [])] * 3 + [new])
            keys = {key.member: entry[key.member] for key in child.keys}
            change[child.member] = [keys | any_change(child, entry, random)]
    return change


def leaves(node, tree, path=()):
    for member, value in tree.items():
        child = node.children[member]
        if child.kind == "list":
            for entry in value:
                keys = child.identity(entry)
                if child.name != "control-plane-protocol" or len(entry) > len(keys):
                    yield from leaves(child, entry, (*path, member, keys))
        elif child.kind == "container":
            yield from leaves(child, value, (*path, member))
        elif (child.name, value) not in [("forwarding-address", "0.0.0.0"), ("mtu", 1500)]:
            for each in value if child.kind == "leaf-list" else [value]:
                yield (*path, member, each)


def try_edits(lab, name, random, count):
    client, router, accepted = lab[name], lab.network.routers[name], 0
    backend = client.server.backend
    for _ in range(count):
        before, settings = backend.read(), router.settings
        config = to_xml(any_change(root(), before, random), etree.Element("config"))
        if len(config) and random.random() < 0.2:
            element = random.choice(list(config.iterdescendants()))
            element.set(f"{{{BASE}}}operation", random.choice(["remove", "replace"]))
        change = "".join(etree.tostring(each, encoding="unicode") for each in config)
        reply = client.edit(change)
        assert b"met a fault" not in reply.raw, change
        if reply.error:
            assert router.settings is settings, change
            continue
        accepted += 1
        validate(backend.read())
        asked = set(leaves(root(), edit(before, config)))
        assert asked <= set(leaves(root(), with_defaults(backend.read()))), change
        lab.network.run_for(0.3)
        assert client.call("<get/>").error is None, change
    assert accepted > count / 5


ROUTERS = [("multi-area", "abr1"), ("count-to-infinity", "x"), ("hot-potato", "west")]


@pytest.mark.parametrize(("topology", "name"), ROUTERS)
def test_random_edits(managed, topology, name):
    try_edits(managed(topology), name, Random(0), 50)


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(1, 7))
@pytest.mark.parametrize(("topology", "name"), ROUTERS)
def test_many_random_edits(managed, topology, name, seed):
    try_edits(managed(topology), name, Random(seed), 200)
