"""Who may read and write an agent, and where its notifications go."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

AuthProtocol: TypeAlias = Literal["md5", "sha1", "sha224", "sha256", "sha384", "sha512"]
# Keys for AES-192 and AES-256 are extended as in Blumenthal's draft, or with "c" as Cisco does.
PrivProtocol: TypeAlias = Literal["des", "aes128", "aes192", "aes256", "aes192c", "aes256c"]


@dataclass(frozen=True, slots=True)
class Community:
    """Access by SNMPv1 and SNMPv2c."""

    name: str = field(repr=False)
    write: bool = False
    context: str = ""


@dataclass(frozen=True, slots=True)
class User:
    """Access by SNMPv3. Requests below the user's own security level are refused."""

    name: str
    auth: AuthProtocol | None = None
    auth_key: str = field(default="", repr=False)
    priv: PrivProtocol | None = None
    priv_key: str = field(default="", repr=False)
    write: bool = False
    contexts: tuple[str, ...] | None = None  # None: all of them


@dataclass(frozen=True, slots=True)
class Target:
    """A receiver of notifications. Version 3 needs `user`; version 1 has no informs."""

    host: str
    port: int = 162
    version: Literal["1", "2c", "3"] = "2c"
    community: str = field(default="public", repr=False)
    user: User | None = None
    inform: bool = False
    timeout: float = 1.0
    retries: int = 3


@dataclass(frozen=True, slots=True)
class Settings:
    port: int = 0  # 0: any free one
    host: str = "127.0.0.1"
    communities: tuple[Community, ...] = (Community("public"),)
    users: tuple[User, ...] = ()
    targets: tuple[Target, ...] = ()
    engine_id: bytes | None = None  # None: made from the address and port
    max_message_size: int = 65507
    notifications_per_second: float = 10.0
    notification_burst: int = 30
