"""Finding routers from a first one, and writing them into the inventory."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from ipaddress import ip_address, ip_network
from pathlib import Path

from netmgr.collect.discovery.inventory import flow, with_routers
from netmgr.collect.discovery.search import Found, Search
from netmgr.config.loading import load_config
from netmgr.config.routers import RouterConfig
from netmgr.config.snmp import SnmpSettings
from netmgr.errors import FileError, InputError, UnknownError
from netmgr.files.document import parse_document, read_document
from netmgr.files.schema import validate
from netmgr.files.text import MEBIBYTE, read_text
from netmgr.files.variables import expanded
from netmgr.files.writing import replacing
from netmgr.model.routes import Address, Prefix
from netmgr.model.snapshot import Effect
from netmgr.service.manager import Json

COMMUNITY_VARIABLE = "SNMP_COMMUNITY"
_LARGEST_CONFIG = 64 * MEBIBYTE


def discover(
    config_path: Path | None,
    seeds: Sequence[str],
    within: Sequence[str],
    output: Path | None,
    *,
    community: str | None = None,
    port: int | None = None,
    most_routers: int = 1000,
    on_found: Callable[[], None] = lambda: None,
) -> Json:
    """Credentials are the configuration's `defaults`. With no `output`, nothing is written."""
    ranges = _ranges(within)
    config_path = config_path if config_path and config_path.exists() else None
    target = output if output and output.exists() else None
    kept = list(load_config(target).routers)
    listed = kept if config_path == target else [*load_config(config_path).routers, *kept]
    source = config_path or target
    defaults = _defaults(source)
    own: Json = {"port": str(port)} if port else {}
    if community is not None:
        own["community"] = community.replace("${", "$${")
    elif not {"community", "user"} & defaults.keys() and os.environ.get(COMMUNITY_VARIABLE):
        own["community"] = f"${{{COMMUNITY_VARIABLE}}}"
    settings = _settings(defaults | own, source)
    by_host = {host: router for router in listed if (host := _address(router.host))}

    search = Search(
        ranges, lambda a: by_host[a].snmp if a in by_host else settings, most_routers, on_found
    )
    starts = [_seed(seed, listed, search) for seed in seeds]
    search.run(starts)
    if not search.found:
        raise UnknownError(f"{starts[0]}: {search.failures[starts[0]]}")

    entries = _entries(search.found, kept if output else listed)
    new = [entry for entry in entries.values() if entry["new"]]
    if output and new:
        _write(output, new, defaults | own)
    return {
        "routers": sorted(entries.values(), key=lambda entry: entry["name"]),
        "not_reached": list(_not_reached(search, starts, entries)),
        "truncated": search.truncated,
        "file": str(output) if output and new else None,
    }


def _not_reached(
    search: Search, seeds: Sequence[Address], entries: dict[int, Json]
) -> Iterator[Json]:
    for address in dict.fromkeys(
        [*(s for s in seeds if s in search.failures), *search.unreached()]
    ):
        within, named_by = search.is_allowed(address), search.named_by.get(address)
        untried = "not tried: the search reached its limit" if within else "outside the ranges"
        yield {
            "address": str(address),
            "neighbor": entries[id(named_by)]["name"] if named_by else None,
            "reason": search.failures.get(address, untried),
            "within": within,
        }


def _ranges(within: Sequence[str]) -> list[Prefix]:
    ranges = []
    for text in (part.strip() for given in within for part in given.split(",")):
        try:
            ranges.append(ip_network(text))
        except ValueError:
            cure = "Write a network with no host bits, as in --within 192.0.2.0/24."
            raise InputError(f"'{text}' is no range of addresses", cure) from None
    return ranges


def _address(text: str) -> Address | None:
    with suppress(ValueError):
        return ip_address(text)
    return None


def _seed(seed: str, listed: Sequence[RouterConfig], search: Search) -> Address:
    address = _address(next((router.host for router in listed if router.name == seed), seed))
    if address is None:
        cure = "Give its address: looking up a name would send a packet outside the ranges."
        raise InputError(f"'{seed}' is no address", cure)
    if not search.is_allowed(address):
        raise InputError(f"{address} is no host inside --within", "Add a range that holds it.")
    return address


def _defaults(path: Path | None) -> Json:
    """`defaults.snmp` as it is written, variables and all."""
    data = read_document(path).data if path else None
    return dict(((data or {}).get("defaults") or {}).get("snmp") or {})


def _settings(snmp: Json, path: Path | None) -> SnmpSettings:
    document = parse_document(flow(snmp), path or Path("the options"))
    try:
        document.data = expanded(document, document.data, (), True)
        return validate(document, SnmpSettings)
    except FileError as error:
        raise InputError(
            error.problem.replace(", line 1:", ", defaults.snmp:"), error.cure
        ) from None


def _entries(found: Sequence[Found], listed: Sequence[RouterConfig]) -> dict[int, Json]:
    """By the id of each Found. A router that is listed under any of its addresses keeps its name."""
    ordered = sorted(found, key=lambda router: (router.host.version, int(router.host)))
    taken, entries = {router.name for router in listed}, {}
    for router in ordered:
        addresses = router.identity.addresses | {router.host}
        own = addresses.difference(*(o.identity.addresses for o in found if o is not router))
        full_name = router.identity.system_name
        known = next(
            (
                r
                for r in listed
                if _address(r.host) in own
                or (full_name and r.host in (full_name, full_name.split(".")[0]))
            ),
            None,
        )
        name = known.name if known else _free_name(router, taken)
        taken.add(name)
        reading = router.reading
        entries[id(router)] = {
            "name": name,
            "host": known.host if known else str(router.host),
            "addresses": [
                str(a)
                for a in sorted(addresses, key=lambda a: (a.version, int(a)))
                if not a.is_link_local
            ],
            "description": reading.system.description if reading else "",
            "new": known is None,
            "problems": [p.message for p in reading.problems if p.effect is Effect.UNREAD]
            if reading
            else [],
        }
    return entries


def _free_name(router: Found, taken: set[str]) -> str:
    whole = re.sub(r"[^\w.-]+", "-", router.identity.system_name).strip("-.")[:200]
    short = whole if _address(whole) else whole.split(".")[0]
    host = str(router.host)
    choices = (
        short,
        whole,
        f"{short}-{host}".lstrip("-"),
        *(f"{host}-{n}" for n in range(len(taken) + 1)),
    )
    return next(name for name in choices if name and name not in taken)


def _write(path: Path, new: Sequence[Json], snmp: Json) -> None:
    if path.exists():
        text, inherited = read_text(path, _LARGEST_CONFIG), _defaults(path)
    else:
        text, inherited = f"defaults:\n  snmp: {flow(snmp)}\n" if snmp else "", snmp
    own = {key: value for key, value in snmp.items() if inherited.get(key) != value}
    routers = [{"name": e["name"], "host": e["host"]} | ({"snmp": own} if own else {}) for e in new]
    text = with_routers(text, path, routers)
    if path.exists() and b"\r\n" in path.read_bytes():
        text = text.replace("\n", "\r\n")
    with replacing(path, 0o600) as file:
        file.write(text)
