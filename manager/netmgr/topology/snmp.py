"""The `snmp` section of a topology file: who may read and write the lab's agents."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from netmgr.errors import did_you_mean
from netmgr.files.schema import Settings, invalid


def _protocol(value: Any) -> Any:
    """Also as net-snmp spells them: SHA-256, AES."""
    name = str(value).strip().lower().replace("-", "")
    return {"sha": "sha1", "aes": "aes128"}.get(name, name)


def _short_name(name: str) -> str:
    if not 1 <= len(name.encode()) <= 32 or not name.isprintable():
        raise invalid(f"{name[:40]!r} cannot be an SNMP name", "Use 1 to 32 printable bytes.")
    return name


def _community(community: SecretStr) -> SecretStr:
    if not 1 <= len(community.get_secret_value().encode()) <= 255:
        raise invalid("the community is empty or too long", "Use 1 to 255 bytes.")
    return community


Auth = Literal["none", "md5", "sha1", "sha224", "sha256", "sha384", "sha512"]
Priv = Literal["none", "des", "aes128", "aes192", "aes256", "aes192c", "aes256c"]
ShortName = Annotated[str, AfterValidator(_short_name)]
CommunityName = Annotated[SecretStr, AfterValidator(_community)]
Version = Annotated[Literal["1", "2c", "3"], BeforeValidator(lambda v: str(v).lower().lstrip("v"))]


class UserOptions(Settings):
    name: ShortName
    auth: Annotated[Auth, BeforeValidator(_protocol)] = "none"
    auth_key: SecretStr = SecretStr("")
    priv: Annotated[Priv, BeforeValidator(_protocol)] = "none"
    priv_key: SecretStr = SecretStr("")
    write: bool = False
    contexts: tuple[str, ...] | None = None

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        if self.auth == "none" and self.priv != "none":
            raise invalid("privacy needs authentication", "Add auth: sha256 and auth_key.", "priv")
        for kind, protocol, key, usual in (
            ("auth", self.auth, self.auth_key, "sha256"),
            ("priv", self.priv, self.priv_key, "aes128"),
        ):
            length = len(key.get_secret_value().encode())
            if protocol == "none" and length:
                raise invalid(f"{kind}_key has no protocol", f"Add {kind}: {usual}.", f"{kind}_key")
            if protocol != "none" and length < 8:
                cure = "Give at least 8 characters."
                raise invalid(f"{kind}_key is missing or too short", cure, f"{kind}_key")
        return self


class ReceiverOptions(Settings):
    """A port on this machine: a lab sends nothing beyond loopback."""

    port: int = Field(ge=1, le=65535)
    version: Version = "2c"
    community: CommunityName = SecretStr("public")
    user: str | None = None
    inform: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.version == "3") != (self.user is not None):
            raise invalid("version 3 and a user go together", "Give both, or neither.")
        if self.version == "1" and self.inform:
            raise invalid("SNMPv1 has no informs", "Use version 2c or 3.", "inform")
        return self


class SnmpOptions(Settings):
    community: CommunityName = SecretStr("public")
    write_community: CommunityName | None = None
    users: tuple[UserOptions, ...] = Field(default=(), max_length=100)
    users_only: bool = False
    contexts: tuple[ShortName, ...] = Field(default=(), max_length=100)
    receivers: tuple[ReceiverOptions, ...] = Field(default=(), max_length=16)
    max_message_size: int = Field(default=65507, ge=484, le=65507)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.write_community == self.community:
            cure = "Give it a name of its own, or every reader could write."
            raise invalid("the write community is the read community", cure, "write_community")
        if self.users_only and (self.write_community or not self.users):
            cure = "List users, and no write_community."
            raise invalid("users_only switches communities off", cure, "users_only")
        names: list[str] = []
        for number, user in enumerate(self.users):
            if user.name in names:
                raise invalid(f"user '{user.name}' is given twice", "Rename one.", "users", number)
            names.append(user.name)
            for context in sorted(set(user.contexts or ()) - {"", *self.contexts}):
                cure = did_you_mean(context, self.contexts) or "List it under snmp's contexts."
                raise invalid(f"there is no context '{context}'", cure, "users", number, "contexts")
        for number, receiver in enumerate(self.receivers):
            if receiver.user is not None and receiver.user not in names:
                cure = did_you_mean(receiver.user, names) or "List it under snmp's users."
                problem = f"there is no user '{receiver.user}'"
                raise invalid(problem, cure, "receivers", number, "user")
        return self
