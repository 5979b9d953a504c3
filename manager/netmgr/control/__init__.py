"""The controller's side of OpenFlow 1.3: sessions, discovery, and reading and writing switches.

It decides nothing about routes. It needs os-ken, and is imported only when `sdn:` is configured.
"""
