"""What can go wrong with a NETCONF session. Every message begins with the router's name."""

from dataclasses import dataclass

from netmgr.errors import NetmgrError


class NetconfError(NetmgrError):
    exit_status = 1


class HostKeyError(NetconfError):
    """The router could not be told from an impostor, so no credentials were sent."""


class LoginError(NetconfError):
    pass


class SessionLostError(NetconfError):
    """No session, or no reply. A request that was under way may or may not have been carried out."""

    exit_status = 3


@dataclass(frozen=True, slots=True)
class RpcError:
    """RFC 6241, section 4.3."""

    severity: str
    tag: str
    message: str
    path: str = ""
    session_id: str = ""  # of a lock's holder

    def __str__(self) -> str:
        return (self.message or self.tag or "no reason given") + (
            f" (at {self.path})" if self.path else ""
        )


class RequestRefusedError(NetconfError):
    def __init__(self, problem: str, cure: str = "", errors: tuple[RpcError, ...] = ()) -> None:
        super().__init__(problem, cure)
        self.errors = errors


class LockHeldError(NetconfError):
    pass
