"""The protocol sections of a topology file."""

from ipaddress import IPv4Address, IPv4Network
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SecretStr, model_validator

from netmgr.files.schema import Settings, invalid


def _area_number(value: Any) -> int:
    text = str(value).strip()
    try:
        return int(IPv4Address(int(text) if text.isdecimal() else text))
    except ValueError:
        raise invalid(f"'{text[:60]}' is no area", "Write a number, or 0.0.0.1.") from None


def _network(value: Any) -> IPv4Network:
    text = str(value).strip()
    try:
        network = IPv4Network(text, strict=False)
    except ValueError:
        raise invalid(f"'{text[:60]}' is no IPv4 prefix", "Write it as 10.1.0.0/24.") from None
    if network.network_address != IPv4Address(text.partition("/")[0]):
        raise invalid(f"{text} has bits set beyond its length", f"Did you mean {network}?")
    return network


def _keyword(value: Any) -> Any:
    return value.strip().lower().replace("_", "-") if isinstance(value, str) else value


Area = Annotated[int, BeforeValidator(_area_number)]
Network = Annotated[IPv4Network, BeforeValidator(_network)]
AsNumber = Annotated[int, Field(ge=1, le=2**32 - 2)]
Keyword = BeforeValidator(_keyword)
Algorithm = Literal["simple", "md5", "hmac-sha-1", "hmac-sha-256", "hmac-sha-384", "hmac-sha-512"]


class Authentication(Settings):
    key: SecretStr
    algorithm: Annotated[Algorithm, Keyword] = "hmac-sha-256"
    key_id: int = Field(default=1, ge=1, le=255)

    @model_validator(mode="after")
    def _key_fits(self) -> Self:
        longest = 16 if self.algorithm in ("simple", "md5") else 255
        if not 1 <= len(self.key.get_secret_value().encode()) <= longest:
            cure = f"With {self.algorithm} it has 1 to {longest} bytes."
            raise invalid("the key is empty or too long", cure, "key")
        return self


class AreaOptions(Settings):
    stub: bool = False
    summaries: bool = True
    default_cost: int = Field(default=1, ge=1, le=65535)
    ranges: tuple[Network, ...] = ()


class OspfOptions(Settings):
    hello_interval: int | None = Field(default=None, ge=1, le=16000)
    dead_interval: int | None = Field(default=None, ge=2, le=65535)
    retransmit_interval: int = Field(default=2, ge=1, le=3600)
    spf_delay: float = Field(default=0.05, ge=0, le=600)
    spf_jitter: float = Field(default=0, ge=0, le=600)
    spf_hold: float | None = Field(default=None, ge=0, le=600)
    lsa_interval: float | None = Field(default=None, ge=0, le=600)
    reference_bandwidth: int = Field(default=100_000, ge=1, le=4_294_967)
    authentication: Authentication | None = None
    areas: dict[Area, AreaOptions] = Field(default_factory=dict)

    def timers(self, lan: bool) -> tuple[int, int]:
        """Hello and dead interval. A LAN's election waits a dead interval, so its is short."""
        usual = 1 if lan else 10
        hello = self.hello_interval or min(usual, max(1, (self.dead_interval or 40) // 4))
        return hello, self.dead_interval or 4 * hello

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        hello, dead = self.timers(lan=False)
        if dead <= hello:
            cure = "Make dead_interval about four times hello_interval."
            raise invalid("neighbours would die between two hellos", cure, "dead_interval")
        if self.areas.get(0, AreaOptions()).stub:
            raise invalid("the backbone cannot be a stub area", "Remove 'stub'.", "areas")
        return self


class RipOptions(Settings):
    infinity: int = Field(default=16, ge=2, le=65535)
    split_horizon: Annotated[Literal["none", "simple", "poison-reverse"], Keyword] = (
        "poison-reverse"
    )
    update_interval: float = Field(default=30, ge=0.05, le=10_000)
    timeout: float | None = Field(default=None, gt=0, le=65535)
    triggered_delay: float = Field(default=0.05, ge=0, le=3600)
    authentication: Authentication | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.timeout is not None and self.timeout <= self.update_interval:
            cure = "Make timeout about six times update_interval."
            raise invalid("routes would time out between two updates", cure, "timeout")
        return self


class BgpOptions(Settings):
    hold_time: int = Field(default=90, ge=3, le=65535)


class LoadCosts(Settings):
    """Each link costs 1 more than `scale` times the demand that it carries."""

    interval: float = Field(default=4, ge=0.2, le=3600)
    scale: float = Field(default=1, gt=0, le=1e9)
    staggered: bool = False


class PrefixRule(Settings):
    permit: Network | None = None
    deny: Network | None = None
    max_length: int | None = Field(default=None, ge=0, le=32)

    @property
    def prefix(self) -> IPv4Network:
        prefix = self.permit or self.deny
        assert prefix is not None
        return prefix

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        if (self.permit is None) == (self.deny is None):
            raise invalid("a rule permits or denies", "Write {permit: PREFIX} or {deny: PREFIX}.")
        if self.max_length is not None and self.max_length < self.prefix.prefixlen:
            cure = f"Give {self.prefix.prefixlen} to 32."
            raise invalid("max_length is shorter than the prefix", cure, "max_length")
        return self


class BgpNeighborOptions(Settings):
    asn: AsNumber | None = Field(default=None, alias="as")  # of a neighbour outside the lab
    role: Annotated[Literal["customer", "peer", "provider"] | None, Keyword] = None
    local_preference: int | None = Field(default=None, ge=0, lt=2**32)
    med: int | None = Field(default=None, ge=0, lt=2**32)
    prepend: int = Field(default=0, ge=0, le=32)
    next_hop_self: bool = True
    import_filter: tuple[PrefixRule, ...] = Field(default=(), alias="import")
    export_filter: tuple[PrefixRule, ...] = Field(default=(), alias="export")


class RouterBgpOptions(Settings):
    enabled: bool = True
    announce: tuple[Network, ...] | None = None  # None: the router's connected networks
    neighbors: dict[str, BgpNeighborOptions] = Field(default_factory=dict)


class RouterRipOptions(Settings):
    claimed_metric: int | None = Field(default=None, ge=0, le=65535)


class External(Settings):
    prefix: Network
    metric: int = Field(default=20, ge=0, le=2**24 - 2)
    type: int = Field(default=2, ge=1, le=2)


class StaticRoute(Settings):
    prefix: Network
    via: str | None = None
    discard: bool = False
    distance: int = Field(default=1, ge=1, le=255)

    @model_validator(mode="after")
    def _one_way_out(self) -> Self:
        if (self.via is None) != self.discard:
            cure = "Write either via: NEIGHBOR or discard: true."
            raise invalid("a static route needs one way out", cure)
        return self
