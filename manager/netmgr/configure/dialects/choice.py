"""Which dialect a router speaks, and where in it an interface is."""

from contextlib import suppress

from netmgr.configure.dialects import ietf, ios_xe, ios_xr, junos, openconfig, own
from netmgr.configure.dialects.place import Dialect, Entry, Place
from netmgr.configure.errors import NetconfError, RequestRefusedError
from netmgr.configure.session import Session

# A vendor's own model comes before a standard one, which shows only what was written through it.
DIALECTS: dict[str, Dialect] = {
    module.DIALECT.name: module.DIALECT for module in (own, junos, ios_xr, ios_xe, ietf, openconfig)
}
_LIBRARY = "urn:ietf:params:xml:ns:yang:ietf-yang-library"
_LIBRARY_FILTERS = (
    f'<modules-state xmlns="{_LIBRARY}"/>',  # RFC 7895
    f'<yang-library xmlns="{_LIBRARY}"/>',  # RFC 8525
)


def choose_dialect(session: Session) -> Dialect:
    """With only those of its places that the router has, if it tells."""
    setting = session.settings.dialect
    allowed = list(DIALECTS.values()) if setting == "auto" else [DIALECTS[setting]]
    advertised = {uri.partition("?")[0] for uri in session.capabilities}
    if dialect := _first_among(allowed, advertised):
        if dialect.name == openconfig.DIALECT.name:  # a better one may be in the library
            return _first_among(allowed, advertised | _library(session)) or dialect
        return dialect
    if dialect := _first_among(allowed, _library(session)):
        return dialect
    if setting != "auto":
        return allowed[0]
    raise NetconfError(
        f"{session.name} advertises no data model for costs that netmgr knows",
        f"If it has one, set `dialect` under `netconf:` to one of {', '.join(DIALECTS)}.",
    )


def find_entry(session: Session, dialect: Dialect, protocol: str, interface: str) -> Entry:
    places = [place for place in dialect.places if place.protocol == protocol]
    if not places:
        problem = f"{session.name} ({dialect.name}) has no setting for a cost under {protocol}"
        raise NetconfError(problem, "Change it on the router itself.")
    refusals = []
    for place in places:
        try:
            entries = place.entries(session.get_config(place.subtree_filter()), interface)
        except RequestRefusedError as refusal:
            refusals.append(refusal)
            continue
        if len(entries) > 1:
            problem = f"{session.name} has {interface} in {len(entries)} places under {protocol}"
            raise NetconfError(problem, "Change its cost on the router itself.")
        if entries:
            return entries[0]
    if len(refusals) == len(places):
        raise refusals[0]
    raise NetconfError(
        f"{session.name}'s {protocol} configuration ({dialect.name}) does not list {interface}",
        "List the interface there by name, or set another `dialect` under `netconf:`.",
    )


def _first_among(dialects: list[Dialect], advertised: set[str]) -> Dialect | None:
    for dialect in dialects:
        places: list[Place] = [p for p in dialect.places if p.advertised_as in advertised]
        if places:
            return Dialect(dialect.name, places)
    return None


def _library(session: Session) -> set[str]:
    """YANG 1.1 modules are not named in the hello (RFC 7950, section 5.6.4)."""
    for subtree in _LIBRARY_FILTERS if session.supports("yang-library") else ():
        with suppress(RequestRefusedError):
            found = session.get(subtree).iterfind(".//{*}module/{*}namespace")
            if namespaces := {(element.text or "").strip() for element in found}:
                return namespaces
    return set()
