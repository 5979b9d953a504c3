"""netmgr's YANG modules, and the code that reads, edits and validates data against them.

Data is held as a `Tree`: the JSON encoding of RFC 7951, as plain dicts and lists. No function here
changes a tree that it is given. The schema is compiled on first use and shared by the process.
"""

from netmgr_yang.codec import Tree, from_xml, to_xml, without_secrets
from netmgr_yang.edit import edit
from netmgr_yang.errors import YangError
from netmgr_yang.library import MODULE_FOLDER, Module, modules, search_path
from netmgr_yang.validation import validate, with_defaults

__all__ = [
    "MODULE_FOLDER",
    "Module",
    "Tree",
    "YangError",
    "edit",
    "from_xml",
    "modules",
    "search_path",
    "to_xml",
    "validate",
    "with_defaults",
    "without_secrets",
]
