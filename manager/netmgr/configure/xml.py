"""Reading replies by local names: routers are careless with namespaces."""

from lxml import etree

Element = etree._Element
BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"


def find_all(element: Element, path: str) -> list[Element]:
    return element.findall("/".join(f"{{*}}{name}" for name in path.split("/")))


def text_of(element: Element, path: str) -> str:
    return next(((found.text or "").strip() for found in find_all(element, path)), "")


def local_name(element: Element) -> str:
    return etree.QName(element).localname


def namespace_of(element: Element) -> str:
    return etree.QName(element).namespace or ""
