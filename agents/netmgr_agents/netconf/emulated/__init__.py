"""NETCONF for an emulated router. Each protocol has a file that maps its settings both ways."""
