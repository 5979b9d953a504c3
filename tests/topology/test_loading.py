import json
from contextlib import suppress
from ipaddress import IPv4Network
from itertools import combinations
from random import Random

import networkx
import pytest

from netmgr.errors import FileError, InputError, NotFoundError
from netmgr.topology.load import built_in_names, built_in_text, load_topology, topology_from
from netmgr_agents.lab.network import Network

LINK = "links:\n  - {ends: [a, b]}\n"


@pytest.fixture
def load(tmp_path):
    def load(text, name="net.yaml"):
        (tmp_path / name).write_text(text)
        return load_topology(tmp_path / name)

    return load


def costs(topology):
    return sorted(
        (one.router, other.router, one.cost)
        for link in topology.links
        for one, other in (link.ends, link.ends[::-1])
    )


def test_names_stay_text_and_costs_have_a_direction(load):
    topology = load("links:\n- {ends: [no, on], cost: [1, 7]}\n- {ends: [on, 010]}\n")
    assert costs(topology) == [("010", "on", 1), ("no", "on", 1), ("on", "010", 1), ("on", "no", 7)]


def test_routers_may_be_a_list_or_a_mapping(load):
    listed = load("routers: [a, {name: b, position: [1, 2]}]\n" + LINK)
    assert listed == load("routers:\n  a:\n  b: {position: [1, 2]}\n" + LINK)
    assert listed.routers["b"].position == (1, 2)


def test_numbering_stays_in_its_range_and_avoids_what_the_file_takes():
    links = [{"ends": ["a", "b"]}, {"ends": list("abcdefgh")}, {"ends": ["c", "d"]}]
    own = {"a": {"networks": ["198.19.0.0/29"]}, "b": {"loopback": "198.18.0.1"}}
    topology = topology_from({"routers": own, "links": links})
    networks = [link.subnet for link in topology.links] + [IPv4Network("198.19.0.0/29")]
    networks += [IPv4Network(node.loopback) for node in topology.routers.values()]
    assert all(network.subnet_of(IPv4Network("198.18.0.0/15")) for network in networks)
    assert not any(one.overlaps(other) for one, other in combinations(networks, 2))
    assert [link.lan for link in topology.links] == [False, True, False]


def test_a_cost_can_come_from_the_capacity():
    topology = topology_from({"links": [{"ends": ["a", "b"], "cost": "auto", "capacity": 10_000}]})
    network = Network(topology).start().settle()
    assert network.routers["a"].table.best[network.loopback("b")].metric == 10
    assert topology.links[0].ends[0].cost == 10


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("", 1, "no links"),
        (LINK + "  - {ends: [a, c], cots: 2}", 3, "Did you mean 'cost'"),
        (LINK + "  - {ends: [a, c], cost: 0}", 3, "1 to 65535"),
        (LINK + "  - {ends: [a, c], cost: 1.5}", 3, "whole number"),
        (LINK + "  - {ends: [a, c], cost: [1, 2, 3]}", 3, "3 costs for 2 ends"),
        (LINK + "  - {ends: [a, a]}", 3, "to itself"),
        (LINK + "  - {ends: [a]}", 3, "two ends"),
        (LINK + "  - {cost: 1}", 3, "'ends' is missing"),
        (LINK + "  - {ends: [a, c], subnet: 10.0.0.1/24}", 3, "Did you mean 10.0.0.0/24"),
        (LINK + "  - {ends: [a, c, d], subnet: 10.0.0.0/30}", 3, "too small"),
        (LINK + "  - {ends: [a, c], addresses: [10.0.0.1]}", 3, "do not fit"),
        (LINK + "protocol: isis", 3, "'ospf'"),
        (LINK + "rip: {split_horizon: yes}", 3, "poison-reverse"),
        (LINK + "ospf: {hello_interval: 5, dead_interval: 5}", 3, "between two hellos"),
        (LINK + "ospf: {areas: {3: {stub: true}}}", 3, "no link is in area 3"),
        (LINK + "routers:\n  A: {}", 4, "Did you mean 'a'"),
        (LINK + "routers:\n- a\n- {name: b, position: [99, 0]}", 5, "90"),
        (LINK + "routers:\n  a: {static: [{prefix: 10.0.0.0/8, via: c}]}", 4, "neither"),
        (LINK + "routers:\n  a: {networks: [10.0.0.0/8, 10.1.0.0/16]}", 4, "overlaps"),
        (LINK + "routers:\n  a: {networks: [198.18.0.0/15]}", 4, "overlaps"),
        (LINK + "routers:\n  a: {as: 1}\n  b: {}", 5, "b is in no autonomous system"),
        (LINK + "demands:\n- {source: a, target: q, rate: 1}", 4, "no router 'q'"),
    ],
)
def test_a_mistake_gets_its_line_and_a_cure(load, text, line, words):
    with pytest.raises(FileError, match=words) as caught:
        load(text)
    assert (caught.value.line, bool(caught.value.cure)) == (line, True)


def test_a_key_is_never_shown(load):
    with pytest.raises(FileError) as caught:
        load(LINK + "ospf: {authentication: {algorithm: md5, key: much-too-long-a-secret}}")
    assert "secret" not in str(caught.value)


def test_too_large_a_network_is_refused():
    with pytest.raises(InputError, match="limit is 2,000"):
        topology_from({"links": [{"ends": ["hub", f"r{n}"]} for n in range(2000)]})


@pytest.mark.parametrize(
    ("name", "cure"), [("textbok", "'textbook'"), ("topohub:sndlib/abilen", "'sndlib/abilene'")]
)
def test_a_misspelt_name_gets_a_suggestion(name, cure):
    with pytest.raises(NotFoundError, match=cure):
        load_topology(name)


def drawn():
    graph = networkx.DiGraph()
    graph.add_node("n0", label="Zürich", Latitude=47.4, Longitude=8.5)
    graph.add_edge("n0", "b", weight=2, capacity=40.0)
    graph.add_edge("b", "n0", weight=7, capacity=40.0)
    return graph


GRAPH_FILES = {
    "graphml": "\n".join(networkx.generate_graphml(drawn())),
    "gml": "\n".join(networkx.generate_gml(networkx.relabel_nodes(drawn(), {"n0": "Zürich"}))),
    "json": json.dumps(networkx.node_link_data(drawn(), edges="edges")),
    "old.json": json.dumps(networkx.node_link_data(drawn(), edges="links")),
}


@pytest.mark.parametrize("suffix", GRAPH_FILES)
def test_graph_files_give_names_places_costs_and_capacities(load, suffix):
    topology = load(GRAPH_FILES[suffix], f"net.{suffix}")
    assert costs(topology) == [("Zürich", "b", 2), ("b", "Zürich", 7)]
    assert topology.routers["Zürich"].position == (47.4, 8.5)
    assert topology.links[0].capacity == 40


def test_gml_may_repeat_labels_and_links_as_the_topology_zoo_does(load):
    nodes = 'node [ id 0 label "Köln" ] node [ id 1 label "Köln" ]'
    edge = "edge [ source 0 target 1 LinkSpeedRaw 10000000000.0 ] "
    topology = load(f"graph [ {nodes} {edge * 2} ]", "zoo.gml")
    assert [(link.name, link.capacity) for link in topology.links] == [("Köln-Köln-2", 10_000)] * 2


def test_topohub_brings_places_and_demands():
    topology = load_topology("topohub:sndlib/abilene")
    assert (len(topology.routers), len(topology.links), len(topology.demands)) == (12, 15, 132)
    assert Network(topology).routers["ATLAM5"].settings.location == "ATLAM5 [33.7500, -84.3800]"


def test_damaged_files_either_make_a_lab_or_raise_our_error(load):
    chance, refused = Random(1), 0
    pieces = [*'[]{}:,-\n "<>0', "99999999999", "-1", "nan", "~", "a", "1e400", "/33", "true"]
    for text in [*map(built_in_text, built_in_names()), *GRAPH_FILES.values()] * 60:
        at = chance.randrange(len(text))
        refused += 1
        with suppress(InputError):
            Network(load(text[:at] + chance.choice(pieces) + text[at + chance.randrange(6) :]))
            refused -= 1
    assert 0 < refused < 13 * 60
