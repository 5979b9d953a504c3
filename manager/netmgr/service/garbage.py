"""Python's collector of cycles, set for a process that holds a whole network."""

import gc


def collect_less_often() -> None:
    """By default, a check's short-lived objects grow old, and set off passes over all routers."""
    gc.set_threshold(50_000, 10, 10)
