"""Writing what is stored as a route list, and what routers say as walks."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import TextIO
from urllib.parse import quote

from netmgr.collect.route_list_writer import write_route_list
from netmgr.collect.walks.recorder import record_walks
from netmgr.config.loading import require_routers
from netmgr.errors import FileError, require_router
from netmgr.files.writing import replacing
from netmgr.model.snapshot import Part, Reading
from netmgr.service.manager import Json, Manager


def export_routes(
    manager: Manager,
    output: Path | TextIO,
    names: Collection[str] = (),
    at: float | None = None,
    vrf: str | None = None,
) -> Json:
    """Every VRF, unless one is named."""
    routers = manager.store.states(at)
    if not routers:
        raise manager.nothing_stored(at)
    if vrf is not None:
        routers = [r for r in manager.snapshot(at, vrf).routers.values() if r.polled_at]
    known = {router.name for router in routers}
    for name in names:
        require_router(name, known, "is stored")
    routers = sorted(
        (r for r in routers if not names or r.name in names), key=lambda r: (r.name, r.vrf)
    )
    if isinstance(output, Path):
        with replacing(output) as file:
            write_route_list(routers, file)
    else:
        write_route_list(routers, output)
    return {
        "files": [str(output)] if isinstance(output, Path) else [],
        "routers": [
            {
                "name": router.name,
                "vrf": router.vrf,
                "status": "ok" if router.trusted(Part.ROUTES) else router.status.value,
                "routes": router.routes.prefix_count,
                "problems": [p.message for p in router.problems if p.part in (None, Part.ROUTES)],
            }
            for router in routers
        ],
    }


def export_walks(
    manager: Manager,
    folder: Path,
    names: Collection[str] = (),
    on_router: Callable[[], None] | None = None,
) -> Json:
    """Poll afresh, storing nothing, and write ROUTER.snmprec or ROUTER@VRF.snmprec for each."""
    config = manager.config
    require_routers(config)
    routers = [config.router(name) for name in dict.fromkeys(names)] or config.routers
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        problem = f"cannot be made a folder ({error.strerror})"
        raise FileError(folder, None, problem, "Name another place.") from None
    files, entries = [], []

    def write(reading: Reading, lines: list[str]) -> None:
        if lines:
            stem = "@".join(quote(name, safe="") for name in (reading.name, reading.vrf) if name)
            files.append(folder / f"{stem}.snmprec")
            with replacing(files[-1]) as file:
                file.writelines(lines)
        entries.append(
            {
                "name": reading.name,
                "vrf": reading.vrf,
                "status": reading.status.value,
                "routes": reading.routes.prefix_count,
                "problems": [problem.message for problem in reading.problems],
            }
        )
        if on_router and not reading.vrf:
            on_router()

    record_walks(routers, write)
    entries.sort(key=lambda entry: (entry["name"], entry["vrf"]))
    return {"files": sorted(map(str, files)), "routers": entries}
