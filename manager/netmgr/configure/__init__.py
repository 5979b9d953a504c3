"""NETCONF sessions, vendors' dialects, and changes to many routers at once."""
