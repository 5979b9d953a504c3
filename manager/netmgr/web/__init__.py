"""The dashboard and the HTTP API: parse a request, call a use case, answer."""
