"""RIP, recomputed by Bellman-Ford from the reported link costs."""
