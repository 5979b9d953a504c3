"""The XML of the message layer: parsing it with care, and writing replies and errors."""

import re
from collections.abc import Iterable, Mapping

from lxml import etree

from netmgr_yang import YangError, modules
from netmgr_yang.codec import Element, xml_safe

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
MAX_DEPTH = 64

_YANG = "urn:ietf:params:xml:ns:yang:1"
_XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
_DOCTYPE = re.compile(rb"(?:\s++|<\?(?>.*?\?>)|<!--(?>.*?-->))*+<!DOCTYPE", re.DOTALL)
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


class RpcError(YangError):
    """A fault in the request itself. A plain YangError is one in the data that it carries."""

    def __init__(
        self,
        tag: str,
        message: str,
        info: Mapping[str, str] | None = None,
        *,
        layer: str = "protocol",
    ) -> None:
        super().__init__(tag, message, info=info)
        self.layer = layer


def base(name: str) -> str:
    return f"{{{BASE}}}{name}"


def local_name(element: Element) -> str:
    return etree.QName(element).localname


def new_message(name: str) -> Element:
    nsmap: dict[str | None, str] = {None: BASE}
    return etree.Element(base(name), nsmap=nsmap)  # type: ignore[arg-type]


def serialize(message: Element) -> bytes:
    return etree.tostring(message, encoding="UTF-8", xml_declaration=True)


def parse(message: bytes) -> Element:
    message = message.lstrip().removeprefix(_BYTE_ORDER_MARK)
    # RFC 6241 section 3.2. Refused unread, so no entity is ever expanded or fetched.
    if _DOCTYPE.match(message):
        raise malformed("Document type and entity declarations are not allowed.")
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    too_deep = RpcError("too-big", f"Elements nest at most {MAX_DEPTH} deep.", layer="rpc")
    try:
        root = etree.fromstring(message, parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in str(error):
            raise too_deep from None
        # The parser's own words may quote the message, and that may hold a key.
        line, column = error.position
        problem = f"This is not well-formed XML in UTF-8: see line {line}, column {column}."
        raise malformed(problem) from None
    if root.xpath("boolean(" + "/*" * (MAX_DEPTH + 1) + ")"):
        raise too_deep
    return root


def malformed(message: str) -> RpcError:
    return RpcError("malformed-message", message, layer="rpc")


def reply_to(request: Element) -> Element:
    """An empty reply with all of the request's attributes (RFC 6241 section 4.2)."""
    reply = new_message("rpc-reply")
    for name, value in request.attrib.items():
        reply.set(name, value)
    return reply


def add_errors(reply: Element, errors: Iterable[YangError]) -> None:
    for error in errors:
        element = etree.SubElement(reply, base("rpc-error"))
        _add(element, "error-type", error.layer if isinstance(error, RpcError) else "application")
        _add(element, "error-tag", error.tag)
        _add(element, "error-severity", "error")
        if error.app_tag:
            _add(element, "error-app-tag", error.app_tag)
        if error.path:
            used = [each for each in modules().values() if f"{each.prefix}:" in error.path]
            nsmap = {each.prefix: each.namespace for each in used}
            etree.SubElement(element, base("error-path"), nsmap=nsmap).text = xml_safe(error.path)
        _add(element, "error-message", error.message).set(_XML_LANG, "en")
        if error.info:
            info = etree.SubElement(element, base("error-info"))
            for name, text in error.info.items():
                tag = f"{{{_YANG}}}{name}" if name == "missing-choice" else base(name)
                etree.SubElement(info, tag).text = xml_safe(text)


def _add(parent: Element, name: str, text: str) -> Element:
    child = etree.SubElement(parent, base(name))
    child.text = xml_safe(text)
    return child
