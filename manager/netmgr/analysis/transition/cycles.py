"""Cycles in the forwarding graphs of many destinations at once, laid side by side as one graph."""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from netmgr.analysis.graph import Flags, Numbers


class Arcs(NamedTuple):
    """A node stands for one router in one destination's graph."""

    tails: Numbers
    heads: Numbers

    def only(self, kept: Flags) -> "Arcs":
        return Arcs(self.tails[kept], self.heads[kept])

    def on_cycles(self) -> Flags:
        if not len(self.tails):
            return np.zeros(0, dtype=bool)
        nodes, ends = np.unique(np.concatenate([self.tails, self.heads]), return_inverse=True)
        tails, heads = np.split(ends, 2)
        matrix = coo_array((np.ones(len(tails)), (tails, heads)), shape=(len(nodes), len(nodes)))
        labels = connected_components(matrix.tocsr(), connection="strong")[1]
        inside: Flags = labels[tails] == labels[heads]
        return inside

    def cycle(self, through: Flags | None = None) -> list[int]:
        """The nodes of a short cycle, through one of the marked arcs; empty if there is none."""
        inside = self.on_cycles()
        wanted = np.flatnonzero(inside if through is None else inside & through)
        if not len(wanted):
            return []
        onward = defaultdict(list)
        for tail, head in zip(
            self.tails[inside].tolist(), self.heads[inside].tolist(), strict=True
        ):
            onward[tail].append(head)
        last, first = int(self.tails[wanted[0]]), int(self.heads[wanted[0]])
        ways, waiting = {first: [first]}, deque([first])
        while last not in ways:
            node = waiting.popleft()
            for head in onward[node]:
                if head not in ways:
                    ways[head] = [*ways[node], head]
                    waiting.append(head)
        cycle = ways[last]
        lowest = cycle.index(min(cycle))
        return cycle[lowest:] + cycle[:lowest]
