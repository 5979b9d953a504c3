"""SET (RFC 3416 section 4.2.5): check every binding, then make one change of configuration."""

import logging

from netmgr.errors import InputError, RefusedError
from netmgr_agents.snmp import ber, pdus
from netmgr_agents.snmp.messages import Pdu, RequestError, Status
from netmgr_agents.snmp.objects import Apply, Change, Column
from netmgr_agents.snmp.reads import ViewError
from netmgr_agents.snmp.tree import Tree

log = logging.getLogger(__name__)


def set_values(tree: Tree, pdu: Pdu, apply: Apply, who: str) -> None:
    changes: dict[tuple[str, str], Change] = {}
    for index, (name, value) in enumerate(zip(pdu.names, pdu.values, strict=True), 1):
        change = _change(tree, name, value, index)
        # Bindings take effect as if at once, so one object cannot be given two values.
        if changes.setdefault((change.interface, change.leaf), change) != change:
            raise RequestError(Status.INCONSISTENT_VALUE, index)
    if not changes:
        return
    try:
        apply(list(changes.values()), who)
    except InputError as error:
        log.info("SET by %s is not valid: %s", who, error)
        raise RequestError(Status.INCONSISTENT_VALUE, 1) from error
    except RefusedError as error:
        log.info("SET by %s refused: %s", who, error)
        raise RequestError(Status.RESOURCE_UNAVAILABLE, 1) from error


def _change(tree: Tree, name: bytes, value: bytes, index: int) -> Change:
    try:
        found, position = tree.locate(name)
    except Exception as error:
        raise ViewError(index) from error
    if found is None or not isinstance(found.definition, Column) or not found.definition.write:
        raise RequestError(Status.NOT_WRITABLE, index)
    if value[0] != ber.INTEGER:
        raise RequestError(Status.WRONG_TYPE, index)
    try:
        number = pdus.decode_integer(value)
    except ber.MalformedError:
        raise RequestError(Status.WRONG_ENCODING, index) from None
    if number not in found.definition.write.allowed:
        raise RequestError(Status.WRONG_VALUE, index)
    if position is None:
        raise RequestError(Status.NO_CREATION, index)
    return found.definition.write.change(found.listing.rows[position], number)
