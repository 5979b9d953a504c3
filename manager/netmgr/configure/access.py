"""Looking at a router over NETCONF without changing it."""

import re
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from netmgr.config.routers import RouterConfig
from netmgr.configure.dialects.choice import choose_dialect
from netmgr.configure.editor import weakness
from netmgr.configure.session import Session
from netmgr.configure.xml import Element, local_name
from netmgr.errors import NetmgrError

HIDDEN = "********"
_SECRET = re.compile(
    r"pass(word|phrase|wd)|secret|community|private-key|pre-?shared|psk|key-?string|"
    r"(^|-)key$|key-(value|data)|^(md5|encrypted|clear|hash|hexadecimal-string)$",
    re.IGNORECASE,
)
_NOT_SECRET = re.compile(r"(^|-)(id|algorithm|type|lifetime|authorization)$")


@dataclass(frozen=True)
class Access:
    """`problem` is empty if push-config can work with this router."""

    problem: str = ""
    cure: str = ""
    dialect: str = ""
    weakness: str = ""  # why a change would be less safe here


def try_access(router: RouterConfig, known_hosts: Path) -> Access:
    """Log in, choose a dialect and read with it. Takes no lock."""
    try:
        with Session(router, known_hosts) as session:
            dialect = choose_dialect(session)
            if not session.supports("candidate") and not session.supports("writable-running"):
                problem = f"{router.name} offers no datastore that can be written"
                return Access(problem, "Allow configuration over NETCONF.", dialect.name)
            session.get_config(dialect.places[0].subtree_filter())
            return Access(dialect=dialect.name, weakness=weakness(session))
    except NetmgrError as error:
        return Access(error.problem, error.cure)


def read_configuration(
    router: RouterConfig, known_hosts: Path, source: str = "running", *, secrets: bool = False
) -> str:
    """The router's <data>, indented."""
    with Session(router, known_hosts) as session:
        data = session.get_config(source=source)
    if not secrets:
        _hide_secrets(data, within_secret=False)
    etree.indent(data)
    return etree.tostring(data, encoding="unicode", with_tail=False)


def _hide_secrets(element: Element, *, within_secret: bool) -> None:
    """By name, since the router's schema is not at hand: a node that sounds secret, whole."""
    for child in element.iterchildren("{*}*"):
        name = local_name(child)
        secret = within_secret or bool(_SECRET.search(name))
        if len(child):
            _hide_secrets(child, within_secret=secret)
        elif secret and child.text and not _NOT_SECRET.search(name):
            child.text = HIDDEN
