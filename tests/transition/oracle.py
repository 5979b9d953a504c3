"""Transient loops by brute force, on networkx. Shares nothing with the planner."""

from itertools import product

import networkx as nx


def forwarding(links, networks, costs):
    """{destination: {(router, next router)}} under `costs`, a {(router, interface): cost}."""
    graph = nx.MultiDiGraph()
    for link in links:
        cost = costs.get((link.router, link.interface), link.cost)
        graph.add_edge(link.router, link.neighbor, weight=cost)
    delivering = {router: {router} for router in graph}
    for network in networks:
        delivering[network.name] = {router for router, _ in network.attached}
        for port, cost in network.attached.items():
            graph.add_edge(port[0], network.name, weight=costs.get(port, cost))
    arcs = {}
    for destination, ends in delivering.items():
        far = nx.single_source_dijkstra_path_length(graph.reverse(copy=False), destination)
        arcs[destination] = {
            (a, b)
            for a, b, cost in graph.edges(data="weight")
            if a not in ends and b in far and far[a] == cost + far[b]
        }
    return arcs


def union_loops(states):
    return any(
        not nx.is_directed_acyclic_graph(nx.DiGraph(set().union(*(s[goal] for s in states))))
        for goal in states[0]
    )


def step_loops(links, networks, before, step):
    """Each router may have heard of any of the step's costs, and not yet of the others."""
    states = [
        forwarding(links, networks, {**before, **dict(zip(step, known, strict=True))})
        for known in product(*[(before[port], cost) for port, cost in step.items()])
    ]
    return union_loops(states)


def fewest_steps(links, networks, port, start, goal):
    """A breadth-first search over every cost, also those outside the range."""
    costs = range(1, max(start, goal) + 3)
    states = {cost: forwarding(links, networks, {port: cost}) for cost in costs}
    reached, steps = {start}, 0
    while goal not in reached:
        reached |= {
            new
            for new in set(costs) - reached
            if any(not union_loops([states[old], states[new]]) for old in reached)
        }
        steps += 1
    return steps
