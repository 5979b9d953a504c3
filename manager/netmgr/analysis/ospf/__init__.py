"""OSPF, recomputed from the polled link-state databases (RFC 2328)."""
