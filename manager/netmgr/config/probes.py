"""The `probes:` section, and a lab router's `probe:` endpoint."""

from typing import Literal

from pydantic import Field, IPvAnyAddress

from netmgr.files.schema import Settings


class ProbeEndpoint(Settings):
    """Where on this host a packet can be handed to an emulated router."""

    port: int = Field(ge=1, le=65535)


class ProbeSettings(Settings):
    enabled: bool = True
    interval: float = Field(default=30, ge=0.1, le=86_400)
    packets_per_second: float = Field(default=50, ge=0.1, le=10_000)
    timeout: float = Field(default=1, ge=0.05, le=60)
    # Which address of a real router: the one that it is polled at, or its loopback's.
    router_address: Literal["host", "loopback"] = "host"
    targets: tuple[IPvAnyAddress, ...] = ()
