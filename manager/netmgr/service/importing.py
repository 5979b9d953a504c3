"""Storing route lists and recorded walks as a poll would be stored."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from netmgr.collect.importer import read_content, read_file
from netmgr.collect.route_list import joined
from netmgr.errors import InputError
from netmgr.model.snapshot import Reading
from netmgr.service.manager import Json, Manager
from netmgr.service.polling import Key, previous_states, summary


def import_files(
    manager: Manager,
    paths: Sequence[Path],
    router: str | None = None,
    on_file: Callable[[], None] | None = None,
) -> Json:
    """Every file is read before anything is stored, so one bad line stores nothing."""

    def files() -> Iterator[tuple[Path, list[Reading]]]:
        for path in dict.fromkeys(paths):
            yield path, read_file(path, at=time.time(), router=router)
            if on_file:
                on_file()

    return _store(manager, files())


def import_texts(manager: Manager, texts: Mapping[str, str], router: str | None = None) -> Json:
    """The same for files that were sent to us, by their names. Nothing is read from disk."""
    files = (
        (Path(name), read_content(text.encode(), Path(name), at=time.time(), router=router))
        for name, text in texts.items()
    )
    return _store(manager, files)


def _store(manager: Manager, files: Iterable[tuple[Path, list[Reading]]]) -> Json:
    readings: dict[Key, Reading] = {}
    first_file: dict[Key, Path] = {}
    for path, found in files:
        for reading in found:
            key = (reading.name, reading.vrf)
            if earlier := readings.get(key):
                if not reading.source == earlier.source == "route-list":
                    problem = f"{first_file[key]} and {path} both describe router '{reading.name}'"
                    raise InputError(problem, "Import them one at a time, with --router NAME.")
                reading = joined(earlier, reading)
            readings[key] = reading
            first_file.setdefault(key, path)
    previous = previous_states(manager, {name for name, _ in readings})
    # Stamped after the reading, or a poll stored meanwhile would count as the newer one.
    at = time.time()
    stamped = [replace(reading, at=at) for reading in readings.values()]
    return summary(stamped, previous, manager.store.record(stamped))
