"""A router's `snmp:` settings, and the trap receiver's."""

import re
from ipaddress import ip_address
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator

from netmgr.files.schema import Settings, invalid

SHORTEST_KEY = 8  # RFC 3414 section 11.2


def _spelt(**aliases: str) -> BeforeValidator:
    """Accept a name as net-snmp and the vendors write it: SHA-256, AES, v2c."""

    def plain(word: Any) -> Any:
        if not isinstance(word, str | int):
            return word
        folded = re.sub(r"[-_ ]", "", str(word).lower())
        return aliases.get(folded, folded)

    return BeforeValidator(plain)


Version = Annotated[
    Literal["1", "2c", "3"], _spelt(v1="1", v2="2c", v2c="2c", v3="3", **{"2": "2c"})
]
AuthProtocol = Annotated[
    Literal["md5", "sha1", "sha224", "sha256", "sha384", "sha512"], _spelt(sha="sha1")
]
# Keys for AES-192 and AES-256 are extended as in Blumenthal's draft, or with "c" as Cisco does.
PrivProtocol = Annotated[
    Literal["des", "aes128", "aes192", "aes256", "aes192c", "aes256c"], _spelt(aes="aes128")
]


class UserSettings(Settings):
    """An SNMPv3 user."""

    user: str | None = Field(default=None, min_length=1, max_length=32)
    auth: AuthProtocol | None = None
    auth_key: SecretStr | None = None
    priv: PrivProtocol | None = None
    priv_key: SecretStr | None = None

    @model_validator(mode="after")
    def _whole_user(self) -> Self:
        if self.user is None:
            return self
        if self.priv and not self.auth:
            raise invalid("priv needs auth", "Add auth and auth_key.", "priv")
        for kind, protocol, key, example in (
            ("auth", self.auth, self.auth_key, "sha256"),
            ("priv", self.priv, self.priv_key, "aes128"),
        ):
            if key and not protocol:
                cure = f"Name the protocol, as in {kind}: {example}."
                raise invalid(f"{kind}_key has no {kind}", cure, f"{kind}_key")
            if protocol and len(key.get_secret_value().encode() if key else b"") < SHORTEST_KEY:
                cure = f"Give one of at least {SHORTEST_KEY} characters."
                raise invalid(f"{kind}_key is missing or too short", cure, f"{kind}_key")
        return self


class VrfSettings(Settings):
    """How to reach one VRF. By default, through the context of its own name."""

    context: str | None = Field(default=None, max_length=255)
    community: SecretStr | None = None


class SnmpSettings(UserSettings):
    version: Version = "2c"
    port: int = Field(default=161, ge=1, le=65535)
    community: SecretStr = SecretStr("public")
    context: str = Field(default="", max_length=255)
    vrfs: dict[str, VrfSettings] = Field(default_factory=dict)
    timeout: float = Field(default=2, gt=0, le=600)
    retries: int = Field(default=2, ge=0, le=20)
    max_repetitions: int = Field(default=25, ge=0, le=1000)  # 0: GETNEXT only
    max_rows: int = Field(default=2_000_000, ge=1)
    max_bgp_prefixes: int = Field(default=20_000, ge=0)
    max_seconds: float = Field(default=900, gt=0)
    requests_per_second: float | None = Field(default=None, gt=0)
    full_read_interval: float = Field(default=600, ge=0)

    @model_validator(mode="before")
    @classmethod
    def _user_implies_version_3(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("user") and not data.get("version"):
            return data | {"version": "3"}
        return data

    @model_validator(mode="after")
    def _version_3_has_a_user(self) -> Self:
        if self.version == "3" and self.user is None:
            raise invalid("SNMP version 3 needs a user", "Add user, auth and auth_key.", "version")
        return self

    @field_validator("vrfs", mode="before")
    @classmethod
    def _names_alone(cls, vrfs: Any) -> Any:
        if isinstance(vrfs, list | tuple) and all(isinstance(name, str) for name in vrfs):
            vrfs = dict.fromkeys(vrfs)
        if not isinstance(vrfs, dict):
            return vrfs
        if {"", "default"} & vrfs.keys():
            raise invalid("the default VRF is always read", "List only the others.")
        return {name: settings or {} for name, settings in vrfs.items()}

    def for_vrf(self, vrf: str) -> "SnmpSettings":
        """The settings that reach `vrf`. Before version 3, the community names the context."""
        own = self.vrfs[vrf] if vrf else VrfSettings(context=self.context)
        context = vrf if own.context is None else own.context
        if not context and own.community is None:
            return self
        community = own.community or SecretStr(f"{self.community.get_secret_value()}@{context}")
        return self.model_copy(update={"context": context, "community": community})


class TrapSettings(UserSettings):
    """A router's own community or user is always accepted from it; these are accepted as well."""

    listen: str = "127.0.0.1:162"
    community: SecretStr | None = None
    engine_id: str | None = Field(default=None, pattern=r"^(0x)?([0-9A-Fa-f]{2}){5,32}$")

    @field_validator("listen")
    @classmethod
    def _address_and_port(cls, listen: str) -> str:
        try:
            _endpoint(listen)
        except ValueError:
            cure = "Write an address and a port, as in 0.0.0.0:162 or '[::]:162'."
            raise invalid(f"cannot listen on '{listen}'", cure) from None
        return listen

    @property
    def endpoint(self) -> tuple[str, int]:
        return _endpoint(self.listen)


def _endpoint(listen: str) -> tuple[str, int]:
    host, _, port = listen.strip().rpartition(":")
    if not 0 <= int(port) < 65536:
        raise ValueError(port)
    return str(ip_address("127.0.0.1" if host == "localhost" else host.strip("[]"))), int(port)
