"""What the MIBs prescribe: the IETF's as pysnmp-mibs compiled them, and ours through pysmi."""

import warnings
from functools import cache
from importlib.resources import files

from pysmi.codegen.pysnmp import PySnmpCodeGen
from pysmi.codegen.symtable import SymtableCodeGen
from pysmi.parser.smi import parserFactory
from pysnmp.smi import builder, view

STANDARD = """SNMPv2-MIB SNMP-FRAMEWORK-MIB SNMP-MPD-MIB SNMP-TARGET-MIB SNMP-USER-BASED-SM-MIB
IF-MIB IP-MIB IP-FORWARD-MIB RIPv2-MIB OSPF-MIB OSPF-TRAP-MIB BGP4-MIB""".split()  # noqa: SIM905

# No package ships the text of what our MIB imports, and pysmi wants only these facts from it.
IMPORTED = """
SNMPv2-SMI DEFINITIONS ::= BEGIN enterprises OBJECT IDENTIFIER ::= { iso 3 6 1 4 1 } END
"""

# IEEE 802.1AB is in no package: its objects' numbers and types, as the standard gives them.
LLDP = {
    "1.1": ("lldpMessageTxInterval", "INTEGER"),
    "1.2": ("lldpMessageTxHoldMultiplier", "INTEGER"),
    "2.1": ("lldpStatsRemTablesLastChangeTime", "Timeticks"),
    "3.1": ("lldpLocChassisIdSubtype", "INTEGER"),
    "3.2": ("lldpLocChassisId", "STRING"),
    "3.3": ("lldpLocSysName", "STRING"),
    "3.4": ("lldpLocSysDesc", "STRING"),
    "3.5": ("lldpLocSysCapSupported", "STRING"),
    "3.6": ("lldpLocSysCapEnabled", "STRING"),
    "3.7.1.2": ("lldpLocPortIdSubtype", "INTEGER"),
    "3.7.1.3": ("lldpLocPortId", "STRING"),
    "3.7.1.4": ("lldpLocPortDesc", "STRING"),
    "3.8.1.3": ("lldpLocManAddrLen", "INTEGER"),
    "3.8.1.4": ("lldpLocManAddrIfSubtype", "INTEGER"),
    "3.8.1.5": ("lldpLocManAddrIfId", "INTEGER"),
    "3.8.1.6": ("lldpLocManAddrOID", "OID"),
    "4.1.1.4": ("lldpRemChassisIdSubtype", "INTEGER"),
    "4.1.1.5": ("lldpRemChassisId", "STRING"),
    "4.1.1.6": ("lldpRemPortIdSubtype", "INTEGER"),
    "4.1.1.7": ("lldpRemPortId", "STRING"),
    "4.1.1.9": ("lldpRemSysName", "STRING"),
    "4.2.1.3": ("lldpRemManAddrIfSubtype", "INTEGER"),
    "4.2.1.4": ("lldpRemManAddrIfId", "INTEGER"),
    "4.2.1.5": ("lldpRemManAddrOID", "OID"),
}


def compile_ours():
    """With pysmi's strict SMIv2 grammar."""
    text = (files("netmgr_agents.snmp") / "mibs/NETMGR-MIB.txt").read_text("ascii")
    trees = parserFactory()().parse(IMPORTED + text)
    symbols = {}
    for tree in trees:
        info, symbols[tree[0]] = SymtableCodeGen().gen_code(tree, symbols)
        assert info.name == tree[0]
    return PySnmpCodeGen().gen_code(trees[-1], symbols)[1]


@cache
def loaded():
    mibs = builder.MibBuilder()
    mibs.add_mib_sources(builder.DirMibSource(str(files("pysnmp_mibs"))))
    with warnings.catch_warnings(action="ignore"):
        mibs.load_modules(*STANDARD)
        exec(compile_ours(), {"mibBuilder": mibs})
    return view.MibViewController(mibs)


def node(oid):
    """The name and the definition of the object that an OID lies under, and the rest of it."""
    module, name, rest = loaded().get_node_location(oid)
    return name, loaded().mibBuilder.mibSymbols[module][name], tuple(rest)
