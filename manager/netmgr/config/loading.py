"""Finding netmgr.yaml and reading it, with its variables and defaults filled in."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from netmgr.config.routers import RouterDefaults
from netmgr.config.settings import Config
from netmgr.errors import InputError, did_you_mean
from netmgr.files.document import Document, Place, read_document
from netmgr.files.schema import validate
from netmgr.files.variables import expanded

CONFIG_VARIABLE = "NETMGR_CONFIG"
DEFAULT_FILE = Path("netmgr.yaml")


def find_config(named: Path | None = None) -> Path | None:
    if named:
        return named
    if variable := os.environ.get(CONFIG_VARIABLE):
        return Path(variable)
    return DEFAULT_FILE if DEFAULT_FILE.exists() else None


def load_config(
    path: Path | None, *, need_secrets: bool = True, polled_sites: Collection[str] | None = ()
) -> Config:
    """Without `need_secrets`, secrets may be unset: for work on the database alone.

    Those for SNMP in `polled_sites` are needed all the same. None stands for every site.
    """
    if path is None:
        return Config()
    document = read_document(path)
    unexpanded = document.data
    document.data = expanded(document, unexpanded, (), need_secrets)
    as_written = _merge_defaults(document)

    def written_at(place: Place) -> Place:
        if place[:1] == ("routers",) and len(place) > 2 and not _has(as_written, place[1:]):
            return ("defaults", *place[2:])
        return place

    config = validate(document, Config, written_at)
    for number, router in enumerate(config.routers):
        if polled_sites is None or router.site in polled_sites:
            own = unexpanded["routers"][number].get("snmp")
            snmp = _merged((unexpanded.get("defaults") or {}).get("snmp"), own) or {}
            for key, value in snmp.items():
                expanded(document, value, written_at(("routers", number, "snmp", key)))
    config._path = path.absolute()
    return config


def require_routers(config: Config) -> None:
    if not config.routers:
        raise InputError(
            f"{config.path} lists no routers" if config.path else "There is no netmgr.yaml here",
            "Write one with `netmgr init`, name one with --config, or start a lab with "
            "`netmgr lab up textbook --dir lab`.",
        )


def _merge_defaults(document: Document) -> Any:
    """Put `defaults` under each router. Returns the routers as they were written."""
    if not isinstance(document.data, dict):
        return None
    defaults, routers = document.data.pop("defaults", None) or {}, document.data.get("routers")
    if not isinstance(defaults, dict):
        raise document.error(["defaults"], "defaults is not a mapping", "Write snmp: beneath it.")
    for key in defaults.keys() - RouterDefaults.model_fields:
        cure = did_you_mean(key, list(RouterDefaults.model_fields))
        raise document.error(["defaults", key], f"unknown key '{key}'", cure)
    for key in document.data.keys() - Config.model_fields:
        cure = did_you_mean(key, [*Config.model_fields, "defaults"])
        raise document.error([key], f"unknown key '{key}'", cure)
    if isinstance(routers, list):
        document.data["routers"] = [_merged(defaults, router) for router in routers]
    return routers


def _merged(default: Any, own: Any) -> Any:
    if isinstance(default, dict) and isinstance(own, dict):
        return default | {key: _merged(default.get(key), value) for key, value in own.items()}
    return default if own is None else own


def _has(data: Any, place: Place) -> bool:
    try:
        for step in place:
            data = data[step]
    except (LookupError, TypeError):
        return False
    return True
