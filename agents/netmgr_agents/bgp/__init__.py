"""BGP-4 (RFC 4271). A bare section number in this package is one of that RFC.

Segments pass through `tcp` to a `session`, of which a `peer` has two while both ends call at once.
What a peer sends is kept as it came, so that a new `policy` needs no reset. The `rib` applies the
policy, lets `decision` choose, and tells each peer what has changed for it.
"""
