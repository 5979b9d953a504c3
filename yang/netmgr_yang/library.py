"""Which modules make up the schema, and where their files are."""

import re
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

MODULE_FOLDER = Path(__file__).parent / "modules"
DEVIATIONS = "netmgr-deviations"

# Each implemented module, with the features that are on.
_IMPLEMENTED: dict[str, tuple[str, ...]] = {
    "iana-if-type": (),
    "ietf-datastores": (),
    "ietf-interfaces": ("if-mib",),
    "ietf-ip": (),
    "ietf-ipv4-unicast-routing": (),
    "ietf-netconf": (
        "writable-running",
        "candidate",
        "confirmed-commit",
        "rollback-on-error",
        "validate",
    ),
    "ietf-netconf-monitoring": (),
    "ietf-routing": ("router-id",),
    "ietf-system": (),
    "ietf-yang-library": (),
    "netmgr-bgp": (),
    "netmgr-interfaces": (),
    "netmgr-ospf": (),
    "netmgr-rip": (),
    "netmgr-static": (),
    DEVIATIONS: (),
}
_IMPORTED = ("iana-crypt-hash", "ietf-inet-types", "ietf-netconf-acm", "ietf-yang-types")
_DEVIATED = (
    "ietf-interfaces",
    "ietf-ip",
    "ietf-ipv4-unicast-routing",
    "ietf-routing",
    "ietf-system",
)
_ANCHOR = "ietf-interfaces.yang"


@dataclass(frozen=True, slots=True)
class Module:
    name: str
    revision: str
    namespace: str
    prefix: str
    yang_version: str
    path: Path
    implemented: bool
    features: tuple[str, ...]
    deviations: tuple[str, ...]

    def text(self) -> str:
        return self.path.read_text(encoding="utf-8")


@cache
def search_path() -> tuple[Path, ...]:
    """Our folder, then pyang's folders of IETF and IANA modules."""
    ietf = next((path.parent for path in _possible_anchors() if path.is_file()), None)
    if ietf is None:
        raise FileNotFoundError(
            "The IETF's YANG modules, which come with pyang, are missing. "
            "Run: pip install --force-reinstall pyang"
        )
    return MODULE_FOLDER, ietf, ietf.parent / "iana"


def _possible_anchors() -> list[Path]:
    # They are data files, which land outside the package in a place that depends on the
    # installation scheme. The record of installed files knows it, except under `pip --target`
    # and in packages of a Linux distribution; there they are under a folder above.
    pyang = metadata.distribution("pyang")
    recorded = [Path(str(file.locate())) for file in pyang.files or () if file.name == _ANCHOR]
    site = Path(str(pyang.locate_file(""))).resolve()
    above = [base / "share/yang/modules/ietf" / _ANCHOR for base in (site, *site.parents)]
    return [path.resolve() for path in recorded + above]


@cache
def modules() -> dict[str, Module]:
    """Every module of the schema, by name. Reads only their headers, so it is cheap."""
    return {name: _describe(name) for name in sorted([*_IMPLEMENTED, *_IMPORTED])}


def _describe(name: str) -> Module:
    path = next(file for folder in search_path() if (file := folder / f"{name}.yang").is_file())
    text = path.read_text(encoding="utf-8")

    def first(keyword: str, value: str = r'[^\s";]+') -> str:
        found = re.search(rf'^\s*{keyword}\s+"?({value})"?\s*[;{{]', text, re.MULTILINE)
        return found[1] if found else ""

    return Module(
        name=name,
        revision=first("revision", r"\d{4}-\d\d-\d\d"),
        namespace=first("namespace"),
        prefix=first("prefix"),
        yang_version=first("yang-version") or "1",
        path=path,
        implemented=name in _IMPLEMENTED,
        features=_IMPLEMENTED.get(name, ()),
        deviations=(DEVIATIONS,) if name in _DEVIATED else (),
    )
