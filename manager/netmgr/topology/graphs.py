"""GraphML, GML, node-link JSON and TopoHub, turned into what a topology file would say."""

import re
import warnings
from collections.abc import Callable, Mapping
from math import isfinite
from pathlib import Path
from typing import Any

import networkx

from netmgr.errors import FileError, NotFoundError, did_you_mean, missing_extra
from netmgr.topology.schema import MAX_NAME

Attributes = Mapping[str, Any]


def from_graphml(text: str, path: Path) -> dict[str, Any]:
    if (declared := text.find("<!ENTITY")) >= 0:
        line = text.count("\n", 0, declared) + 1
        raise FileError(path, line, "XML entities are not read", "Remove the declaration.")
    text = re.sub(r"^\s*<\?xml[^>]*>", lambda found: "\n" * found[0].count("\n"), text)
    return _read("GraphML", path, lambda: networkx.parse_graphml(text, force_multigraph=True))


def from_gml(text: str, path: Path) -> dict[str, Any]:
    if not re.search(r"\bmultigraph\s", text):  # the Topology Zoo has parallel links without it
        text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    return _read("GML", path, lambda: networkx.parse_gml(text, label="id"))


def from_node_link(data: dict[str, Any], path: Path) -> dict[str, Any]:
    edges = "edges" if "edges" in data else "links"
    return _read("node-link JSON", path, lambda: networkx.node_link_graph(data, edges=edges))


def from_topohub(key: str) -> dict[str, Any]:
    try:
        import topohub
    except ImportError:
        raise missing_extra("TopoHub", "topohub") from None
    folder = Path(topohub.__file__).parent / "data"
    known = [file.relative_to(folder).as_posix()[:-5] for file in folder.rglob("*.json")]
    if key not in known:
        cure = (
            did_you_mean(key, known, or_list=False) or "Write one such as topohub:sndlib/abilene."
        )
        raise NotFoundError(f"TopoHub has no topology '{key}'", cure)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResourceWarning)  # it leaves its file open
        data = topohub.get(key)
    return from_node_link(data, Path(f"topohub:{key}")) | {"name": key.partition("/")[2]}


def _read(kind: str, path: Path, parse: Callable[[], Any]) -> dict[str, Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _describe(parse())
    except Exception as error:  # networkx lets a dozen kinds through
        reason = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
        place = re.search(r"(?:line |at \()(\d+)", reason)
        raise FileError(
            path,
            int(place[1]) if place else None,
            f"not valid {kind}: {reason}",
            "Export it again from the program that made it.",
        ) from None


def _describe(graph: Any) -> dict[str, Any]:
    names = _names(graph)
    positions = {node: _position(_folded(data)) for node, data in graph.nodes(data=True)}
    if not all(abs(lat) <= 90 and abs(lon) <= 180 for lat, lon in filter(None, positions.values())):
        positions = {}  # a drawing's coordinates, not places on Earth
    links = _links(graph, names)
    linked = {name for link in links for name in link["ends"]} or set(names.values())
    by_text = {str(node): name for node, name in names.items() if name in linked}
    demands = [
        {"source": by_text[str(source)], "target": by_text[str(target)], "rate": rate}
        for source, row in (graph.graph.get("demands") or {}).items()
        for target, rate in row.items()
        if str(source) in by_text and str(target) in by_text and str(source) != str(target)
    ]
    routers = {name: {"position": positions.get(n)} for n, name in names.items() if name in linked}
    return {"routers": routers, "links": links, "demands": demands}


def _names(graph: Any) -> dict[Any, str]:
    names: dict[Any, str] = {}
    used = set()
    for node, data in graph.nodes(data=True):
        label = _first(_folded(data), "name", "label")
        wanted = " ".join(str(node if label is None else label).split())[: MAX_NAME - 6]
        name, copy = wanted, 1
        while name in used:
            copy += 1
            name = f"{wanted}-{copy}"
        names[node] = name
        used.add(name)
    return names


def _links(graph: Any, names: Mapping[Any, str]) -> list[dict[str, Any]]:
    links = []
    unanswered: dict[tuple[Any, Any], list[dict[str, Any]]] = {}
    for tail, head, written in graph.edges(data=True):
        if tail == head:
            continue
        data = _folded(written)
        cost = _first(data, "cost", "metric", "weight")
        if isinstance(cost, float) and isfinite(cost) and cost > 0:
            cost = max(1, round(cost))
        cost = 1 if cost is None else cost
        if graph.is_directed() and unanswered.get((head, tail)):
            unanswered[head, tail].pop(0)["cost"][1] = cost
            continue
        bits = _first(data, "linkspeedraw")
        link = {
            "ends": [names[tail], names[head]],
            "cost": [cost, cost],
            "capacity": _first(data, "capacity") or (float(bits) / 1e6 if bits else None),
            "delay": _first(data, "delay"),
        }
        links.append(link)
        unanswered.setdefault((tail, head), []).append(link)
    return links


def _position(data: Attributes) -> tuple[float, float] | None:
    latitude, longitude = _first(data, "latitude", "lat"), _first(data, "longitude", "lon")
    if isinstance(pair := data.get("pos"), list | tuple) and len(pair) == 2:
        longitude, latitude = pair
    return None if latitude is None or longitude is None else (float(latitude), float(longitude))


def _folded(data: Attributes) -> Attributes:
    return {str(key).lower(): value for key, value in data.items()}


def _first(data: Attributes, *keys: str) -> Any:
    return next((data[key] for key in keys if data.get(key) not in (None, "")), None)
