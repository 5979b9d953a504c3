"""Why an agent could not be read."""

from enum import StrEnum

from netmgr.errors import UnknownError


class Fault(StrEnum):
    NO_HOST = "no-host"
    UNREACHABLE = "unreachable"
    TIMEOUT = "timeout"
    UNDECODABLE = "undecodable"
    WRONG_USER = "wrong-user"
    WRONG_AUTH_KEY = "wrong-auth-key"
    WRONG_PRIV_KEY = "wrong-priv-key"
    WRONG_LEVEL = "wrong-security-level"
    WRONG_CONTEXT = "wrong-context"
    DENIED = "denied"
    AGENT_ERROR = "agent-error"
    TOO_SLOW = "too-slow"


class SnmpError(UnknownError):
    """Its text is the same whenever the same thing goes wrong, and holds no secret."""

    def __init__(self, fault: Fault, problem: str, cure: str = "") -> None:
        super().__init__(problem, cure)
        self.fault = fault


class MalformedError(Exception):
    """A datagram that is no SNMP message."""
