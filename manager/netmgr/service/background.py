"""Work that nobody waits for, and whose failures are therefore logged."""

import logging
import threading
import time
from collections.abc import Callable

from netmgr.errors import NetmgrError

_REPEAT_ERROR_AFTER = 60.0
_last_told: dict[str, tuple[str, float]] = {}

log = logging.getLogger(__name__)


def with_errors_logged(work: Callable[[], object], what: str) -> bool:
    """A service outlives a failure, and tries again at its next turn."""
    try:
        work()
    except NetmgrError as error:
        told, now = str(error), time.monotonic()
        last, when = _last_told.get(what, ("", 0.0))
        if told != last or now > when + _REPEAT_ERROR_AFTER:
            _last_told[what] = told, now
            log.error("%s failed: %s", what, told)
    except Exception:
        log.exception("%s failed; this is a bug in netmgr", what)
    else:
        return True
    return False


def started(work: Callable[[], object], name: str) -> threading.Thread:
    thread = threading.Thread(
        target=with_errors_logged, args=(work, f"A {name}"), name=name, daemon=True
    )
    thread.start()
    return thread
