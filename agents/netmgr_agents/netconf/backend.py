"""What the server needs of the thing that it configures."""

from abc import ABC, abstractmethod

from netmgr_yang import Tree


class Backend(ABC):
    """Its methods refuse by raising YangError. The trees that pass either way are not changed."""

    blocks = False  # True: the server calls it from a thread of its own

    @abstractmethod
    def read(self) -> Tree:
        """The configuration in force, secrets included."""

    @abstractmethod
    def check(self, config: Tree) -> None:
        """Refuse what the schema allows but this router cannot do."""

    @abstractmethod
    def write(self, config: Tree) -> None:
        """Put a checked configuration in force: all of it, or none."""

    def state(self) -> Tree:
        """State data, but for the route table."""
        return {}

    def routes(self) -> list[Tree]:
        """The route table, as entries of ietf-routing's `route`."""
        return []

    def remember(self, fallback: Tree | None) -> None:  # noqa: B027
        """Note what to go back to after a crash; None once what is in force is there to stay."""
