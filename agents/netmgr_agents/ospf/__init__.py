"""OSPF version 2 (RFC 2328). A bare section number in this package is one of that RFC.

A packet passes `envelope`, then goes to `hello`, `exchange` or `flooding`. These only change state
and name a time; `core` then does what is due, so that many changes share one packet, one new LSA
(`origination`) and one computation (`spf`, `routing`, `summaries`).
"""
