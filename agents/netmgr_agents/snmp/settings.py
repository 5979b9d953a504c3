"""Who may read and write an agent, and where its notifications go."""

from collections import Counter
from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import Literal, TypeAlias, get_args

from netmgr.errors import InputError, did_you_mean

AuthProtocol: TypeAlias = Literal["md5", "sha1", "sha224", "sha256", "sha384", "sha512"]
# Keys for AES-192 and AES-256 are extended as in Blumenthal's draft, or with "c" as Cisco does.
PrivProtocol: TypeAlias = Literal["des", "aes128", "aes192", "aes256", "aes192c", "aes256c"]
Version: TypeAlias = Literal["1", "2c", "3"]

LOOPBACK = "127.0.0.1"
SMALLEST_MESSAGE = 484  # RFC 3417 section 3.2
LARGEST_MESSAGE = 65507
SHORTEST_KEY = 8  # RFC 3414 section 11.2


def _require(condition: object, problem: str, cure: str = "") -> None:
    if not condition:
        raise InputError(problem, cure)


def _require_choice(word: str | None, choices: tuple[str, ...], what: str) -> None:
    if word is not None and word not in choices:
        raise InputError(f"'{word}' is no SNMP {what}", did_you_mean(word, choices))


def _ip_version(host: str) -> int:
    try:
        return ip_address(host).version
    except ValueError:
        raise InputError(f"'{host}' is no IP address", "Give one such as 127.0.0.1.") from None


@dataclass(frozen=True, slots=True)
class Community:
    """Access by SNMPv1 and SNMPv2c."""

    name: str = field(repr=False)
    write: bool = False
    context: str = ""

    def __post_init__(self) -> None:
        _require(0 < len(self.name.encode()) <= 255, "An SNMP community needs 1 to 255 bytes")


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

    def __post_init__(self) -> None:
        who = f"SNMP user '{self.name}'"
        _require(0 < len(self.name.encode()) <= 32, f"The name of {who} needs 1 to 32 bytes")
        _require_choice(self.auth, get_args(AuthProtocol), "authentication protocol")
        _require_choice(self.priv, get_args(PrivProtocol), "privacy protocol")
        _require(self.auth or not self.priv, f"{who} has priv without auth", "Add auth: sha256.")
        for kind, protocol, key in (
            ("auth", self.auth, self.auth_key),
            ("priv", self.priv, self.priv_key),
        ):
            _require(protocol or not key, f"{who} has a {kind}_key but no {kind}", f"Add {kind}.")
            _require(
                not protocol or len(key.encode()) >= SHORTEST_KEY,
                f"The {kind}_key of {who} is missing or too short",
                f"Give one of at least {SHORTEST_KEY} characters.",
            )


@dataclass(frozen=True, slots=True)
class Target:
    """A receiver of notifications. Version 3 needs `user`; version 1 has no informs."""

    host: str
    port: int = 162
    version: Version = "2c"
    community: str = field(default="public", repr=False)
    user: User | None = None
    inform: bool = False
    timeout: float = 1.0
    retries: int = 3

    def __post_init__(self) -> None:
        who = f"The notification receiver {self.host} port {self.port}"
        _ip_version(self.host)
        _require(0 < self.port < 65536, f"{who} needs a port from 1 to 65535")
        _require_choice(self.version, get_args(Version), "version")
        _require(
            (self.version == "3") == (self.user is not None),
            f"{who} needs a user with version 3, and only then",
        )
        _require(
            self.version != "1" or not self.inform,
            f"{who} asks for informs, which SNMPv1 lacks",
            "Use version 2c or 3.",
        )
        _require(
            self.timeout > 0 and self.retries >= 0,
            f"{who} needs a timeout above 0 and no fewer than 0 retries",
        )


@dataclass(frozen=True, slots=True)
class Settings:
    port: int = 0  # 0: any free one
    host: str = LOOPBACK
    communities: tuple[Community, ...] = (Community("public"),)
    users: tuple[User, ...] = ()
    targets: tuple[Target, ...] = ()
    engine_id: bytes | None = None  # None: made from the address and port
    max_message_size: int = LARGEST_MESSAGE
    notifications_per_second: float = 10.0
    notification_burst: int = 30

    def __post_init__(self) -> None:
        family = _ip_version(self.host)
        _require(0 <= self.port < 65536, "An SNMP agent needs a port from 0 to 65535")
        _require(
            SMALLEST_MESSAGE <= self.max_message_size <= LARGEST_MESSAGE,
            f"The largest SNMP message must be from {SMALLEST_MESSAGE} to {LARGEST_MESSAGE} bytes",
        )
        _require(
            self.engine_id is None or 5 <= len(self.engine_id) <= 32,
            "An SNMP engine id needs 5 to 32 bytes",
        )
        _require(
            self.notifications_per_second > 0 and self.notification_burst >= 1,
            "The rate and the burst of SNMP notifications must be above 0",
        )
        _require(
            len({each.name for each in self.communities}) == len(self.communities),
            "One SNMP community is given twice",
            "A write community also reads; give it a name of its own.",
        )
        for name, count in Counter(user.name for user in self.users).items():
            _require(count == 1, f"SNMP user '{name}' is given twice", "Rename or remove one.")
        for target in self.targets:
            # Notifications leave from the agent's own port, so they reach only what that reaches.
            _require(
                _ip_version(target.host) == family
                and (ip_address(target.host).is_loopback or not ip_address(self.host).is_loopback),
                f"An SNMP agent on {self.host} cannot send notifications to {target.host}",
                f"Use a receiver on {self.host}.",
            )

    def check_contexts(self, known: list[str]) -> None:
        named = [community.context for community in self.communities]
        named += (context for user in self.users for context in user.contexts or ())
        for context in named:
            _require_choice(context, tuple(known), "context of this router")
