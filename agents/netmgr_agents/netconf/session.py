"""One client's session."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime

from netmgr_agents.netconf.datastores import Client
from netmgr_agents.netconf.framing import Deframer


@dataclass(eq=False, slots=True)
class Session:
    client: Client
    source_host: str
    hang_up: Callable[[], None]  # drops the transport
    deframer: Deframer = field(default_factory=Deframer)
    since: datetime = field(default_factory=lambda: datetime.now(UTC))
    counters: Counter[str] = field(default_factory=Counter)  # named as in RFC 6022
    greeted: bool = False
    closed: bool = False
