"""Traps and informs. They only ever prompt a poll: nothing that they say is stored as fact."""

from netmgr.collect.traps.notification import Trap
from netmgr.collect.traps.receiver import TrapReceiver

__all__ = ["Trap", "TrapReceiver"]
