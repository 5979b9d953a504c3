"""An OpenFlow 1.3 switch in place of a router's forwarding: one flow table, and groups.

`core` is the data plane and `channel` one conversation with it; neither opens a socket.
`connections` carries channels over TCP. Layouts, constants and field codecs are os-ken's.
"""
