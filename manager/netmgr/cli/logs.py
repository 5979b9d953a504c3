"""Logs on standard error: bare for a command, stamped or JSON for a service."""

import json
import logging
from datetime import UTC, datetime
from typing import Literal

from netmgr.cli.output import printable

_OURS = ("netmgr", "netmgr_agents", "netmgr_yang")
Style = Literal["bare", "text", "json"]


class _Formatter(logging.Formatter):
    def __init__(self, style: Style) -> None:
        super().__init__()
        self._layout = style

    def format(self, record: logging.LogRecord) -> str:
        level, message = record.levelname.lower(), record.getMessage()
        stamp = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self._layout == "json":
            entry = {"time": stamp, "level": level, "logger": record.name, "message": message}
            return json.dumps(entry | ({"exception": trace} if trace else {}))
        line = f"{level}: {printable(message)}" + (f"\n{trace}" if trace else "")
        return line if self._layout == "bare" else f"{stamp} {line}"


_handler = logging.StreamHandler()


def start_logging(level: str, style: Style = "bare") -> None:
    """Libraries stay silent: some log credentials, and their errors reach us as exceptions."""
    _handler.setFormatter(_Formatter(style))
    logging.lastResort = logging.NullHandler()
    for name in _OURS:
        logger = logging.getLogger(name)
        if logger.level != logging.DEBUG:
            logger.setLevel(level.upper())
        logger.addHandler(_handler)
