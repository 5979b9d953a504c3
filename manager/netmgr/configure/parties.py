"""What a change needs from the rest of the manager."""

from collections.abc import Callable
from typing import Protocol

from netmgr.model.changes import ConfiguredCosts, Costs, Phase


class Journal(Protocol):
    def enter(self, phase: Phase, step: int, message: str) -> None:
        """Durable when it returns. Raises NetmgrError if it is not."""

    def remark(self, message: str) -> None:
        """Never fails."""

    def warn(self, message: str) -> None:
        """A remark that the result repeats."""

    def keep_configured(self, configured: ConfiguredCosts) -> None: ...


class Network(Protocol):
    """The routers as polling shows them. `costs` has every interface of the change."""

    patience: float  # the longest that `verify` waits

    def verify(self, costs: Costs, *, last: bool, between_polls: Callable[[], None]) -> None:
        """Returns once it forwards as predicted. Raises NetmgrError if it does not come to."""

    def settle(self, costs: Costs) -> None:
        """Waits for convergence as well as it can, and never fails."""
