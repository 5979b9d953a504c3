"""Tables that pair the leaves of a tree with the attributes of a settings value."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from netmgr_agents.router.addresses import Prefix, dotted, ip
from netmgr_agents.router.settings.errors import SettingsError
from netmgr_yang import Tree


class Form(NamedTuple):
    show: Callable[[Any], Any]  # from the attribute to the leaf
    read: Callable[[Any], Any]


def _read_address(text: str) -> int:
    if "%" in text:
        raise SettingsError(f"The address {text} has a zone", "Leave it out.")
    return ip(text)


SAME = Form(lambda value: value, lambda value: value)
ADDRESS = Form(dotted, _read_address)
PREFIX = Form(str, Prefix.parse)
LEAF_LIST = Form(lambda values: list(dict.fromkeys(values)), tuple)
MILLISECONDS = Form(lambda seconds: round(seconds * 1000), lambda count: count / 1000)
DECIMAL = Form(lambda seconds: str(round(float(seconds), 3)), float)


def renamed(leaves: dict[Any, Any]) -> Form:
    """For the few values, by attribute, that the leaf spells otherwise."""
    attributes = {leaf: attribute for attribute, leaf in leaves.items()}
    return Form(lambda value: leaves.get(value, value), lambda leaf: attributes.get(leaf, leaf))


@dataclass(frozen=True, slots=True)
class Field:
    leaf: str
    attribute: str
    form: Form = SAME
    absent: object = None  # the attribute's value when there is no leaf


def show(fields: Iterable[Field], settings: object) -> Tree:
    values = ((field, getattr(settings, field.attribute)) for field in fields)
    return {field.leaf: field.form.show(value) for field, value in values if value != field.absent}


def read(fields: Iterable[Field], tree: Tree) -> dict[str, Any]:
    """Keyword arguments for the settings. The tree has its defaults written out."""
    return {
        field.attribute: field.form.read(tree[field.leaf]) if field.leaf in tree else field.absent
        for field in fields
    }


def key_of(authentication: Tree, in_use: str | None, interface: str) -> str:
    """A key is never read back, so a configuration that was read and sent again has none."""
    key: str | None = authentication.get("key", in_use)
    if key is None:
        raise SettingsError(f"Authentication on {interface} has no key", "Give one.")
    return key
