"""Where next hops go in a circle."""

from collections.abc import Iterator

import numpy as np

from netmgr.analysis.graph import Flags, Graph
from netmgr.analysis.transition.cycles import Arcs


def cycle_in_each_column(graph: Graph, used: Flags) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Each column of `used[link, column]` that has cycles, with the routers on one of them."""
    size = len(graph.routers)
    columns, links = used.T.nonzero()
    arcs = Arcs(columns * size + graph.tails[links], columns * size + graph.heads[links])
    arcs = arcs.only(arcs.on_cycles())
    for column in np.unique(arcs.tails // size).tolist():
        cycle = arcs.only(arcs.tails // size == column).cycle()
        yield column, tuple(graph.routers[node % size] for node in cycle)
