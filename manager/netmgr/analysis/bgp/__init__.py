"""BGP sessions, and the decision process run again on the polled paths (RFC 4271)."""
