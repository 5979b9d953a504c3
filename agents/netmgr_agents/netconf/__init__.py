"""A NETCONF server (RFC 6241) over SSH (RFC 6242).

`Server` takes a session's bytes and returns bytes; it opens no socket. `Listener` puts it on a
port. What it configures is a `Backend`: an emulated router, or FRR. The running datastore is never
a copy: it is read from the back end at each request, so it cannot disagree with the router.
"""
