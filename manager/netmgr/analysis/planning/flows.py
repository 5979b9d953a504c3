"""Traffic over next hops, split equally at every router, for many destinations at once."""

import numpy as np
from scipy.sparse import csc_array

from netmgr.analysis.graph import Flags, Floats, Graph


class Flows:
    """The forwarding graphs of the columns of `used[link, column]`, side by side in one matrix."""

    def __init__(self, graph: Graph, used: Flags) -> None:
        self._routers = routers = len(graph.routers)
        self._shape = used.shape
        self._columns, self._links = np.divmod(used.T.ravel().nonzero()[0], max(len(used), 1))
        firsts = self._columns * routers
        self._senders = firsts + graph.tails.take(self._links)
        size = routers * used.shape[1]
        branches = np.bincount(self._senders, minlength=size)
        self._shares = 1 / branches.take(self._senders)
        starts = np.zeros(size + 1, dtype=np.intp)
        branches.cumsum(out=starts[1:])
        receivers = firsts + graph.heads.take(self._links)
        self._onward = csc_array((self._shares, receivers, starts), shape=(size, size))

    def loads(self, demands: Floats) -> Floats:
        """[link, column], for `demands[source, column]`."""
        moving = demands.T.ravel()
        passing = moving.copy()
        for _ in range(self._routers):
            moving = self._onward @ moving
            if not moving.any():
                break
            passing += moving
        loads = np.zeros(self._shape)
        loads[self._links, self._columns] = passing.take(self._senders) * self._shares
        return loads

    def leading_to(self, marked: Flags) -> Flags:
        """[router, column]: the marked routers, and those with some path to one."""
        back = self._onward.T
        reached = newest = marked.T.ravel()
        while newest.any():
            newest = (back @ newest.astype(float) > 0) & ~reached
            reached = reached | newest
        return reached.reshape(-1, self._routers).T
