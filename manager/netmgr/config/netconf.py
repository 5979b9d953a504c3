"""A router's `netconf:` settings."""

from pydantic import Field, SecretStr

from netmgr.files.schema import RelativePath, Settings


class NetconfSettings(Settings):
    port: int = Field(default=830, ge=1, le=65535)
    username: str | None = None
    password: SecretStr | None = None
    key_file: RelativePath | None = None
