"""RIP's part of a router's settings."""

from dataclasses import dataclass, field
from typing import Literal

from netmgr_agents.router.settings.errors import SettingsError, require_range

SplitHorizon = Literal["none", "simple", "poison-reverse"]
RipAlgorithm = Literal[
    "simple", "md5", "hmac-sha-1", "hmac-sha-256", "hmac-sha-384", "hmac-sha-512"
]


@dataclass(frozen=True, slots=True)
class RipKey:
    algorithm: RipAlgorithm
    secret: str = field(repr=False)
    key_id: int = 1

    def __post_init__(self) -> None:
        require_range("A RIP key id", self.key_id, 0, 255)
        longest = 16 if self.algorithm in ("simple", "md5") else 255
        require_range("The length of this RIP key", len(self.secret.encode()), 1, longest)


@dataclass(frozen=True, slots=True)
class RipInterfaceSettings:
    name: str
    cost: int = 1  # added to every metric heard here
    passive: bool = False
    key: RipKey | None = None

    def __post_init__(self) -> None:
        require_range(f"The RIP cost of {self.name}", self.cost, 1, 65535)


@dataclass(frozen=True, slots=True)
class RipSettings:
    interfaces: tuple[RipInterfaceSettings, ...] = ()
    infinity: int = 16
    split_horizon: SplitHorizon = "poison-reverse"
    update_interval: float = 30.0
    timeout: float = 180.0
    garbage_interval: float = 120.0
    triggered_delay: float = 0.05  # raise it to watch a count to infinity
    redistribute: tuple[str, ...] = ()  # protocols whose routes RIP announces
    claimed_metric: int | None = None  # a liar announces every route at this metric

    def __post_init__(self) -> None:
        require_range("RIP's infinity", self.infinity, 2, 2**24)
        require_range("RIP's update interval", self.update_interval, 0.05, 65535)
        require_range("RIP's garbage interval", self.garbage_interval, 0.05, 2**20)
        require_range("RIP's triggered delay", self.triggered_delay, 0, 3600)
        if not self.timeout > self.update_interval:
            raise SettingsError(
                "RIP routes would time out between two updates",
                "Make the timeout longer than the update interval.",
            )

    def interface(self, name: str) -> RipInterfaceSettings | None:
        return next((each for each in self.interfaces if each.name == name), None)
