"""The emulated router: interfaces, one route table, forwarding and ICMP. It does no I/O."""
