"""A router's `snmp:` settings, and the trap receiver's."""

from typing import Literal

from pydantic import Field, SecretStr

from netmgr.files.schema import Settings


class SnmpSettings(Settings):
    version: Literal["1", "2c", "3"] = "2c"
    port: int = Field(default=161, ge=1, le=65535)
    community: SecretStr = SecretStr("public")
    timeout: float = Field(default=2, gt=0)
    retries: int = Field(default=2, ge=0)


class TrapSettings(Settings):
    listen: str = "127.0.0.1:162"
    community: SecretStr | None = None
