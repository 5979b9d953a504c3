"""The `probes:` section, and a lab router's `probe:` endpoint."""

from pydantic import Field

from netmgr.files.schema import Settings


class ProbeEndpoint(Settings):
    """Where on this host a packet can be handed to an emulated router."""

    port: int = Field(ge=1, le=65535)


class ProbeSettings(Settings):
    enabled: bool = True
    interval: float = Field(default=30, gt=0)
    packets_per_second: float = Field(default=20, gt=0)
    targets: tuple[str, ...] = ()
