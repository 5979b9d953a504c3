"""A router's `netconf:` settings."""

from typing import Literal

from pydantic import Field, SecretStr

from netmgr.config.durations import Duration
from netmgr.files.schema import RelativePath, Settings

DialectName = Literal["netmgr", "ietf-ospf", "openconfig", "junos", "ios-xr", "ios-xe"]


class NetconfSettings(Settings):
    """With neither a key file nor a password, the SSH agent and ~/.ssh/id_* are tried."""

    port: int = Field(default=830, ge=1, le=65535)
    username: str | None = None
    password: SecretStr | None = None
    key_file: RelativePath | None = None
    key_passphrase: SecretStr | None = None
    dialect: Literal["auto", DialectName] = "auto"
    timeout: Duration = Field(default=60, ge=0.1, le=3600)  # for each reply
