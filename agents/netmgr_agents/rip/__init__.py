"""RIPv2 (RFC 2453), with link costs.

A router keeps the last vector that each neighbour sent and takes the minimum over all of them, as
the Bellman-Ford equation has it. A distance is the sum of the link costs, 0 for a router's own
networks. The wire has no metric 0, so there a metric is the distance plus one.
"""
