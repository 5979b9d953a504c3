"""A configuration in each dialect. The first interface has cost 5, and the second none."""

from typing import NamedTuple


class Sample(NamedTuple):
    dialect: str
    advertised: str
    config: str
    interfaces: tuple[str, str]  # as SNMP names them
    leaf: str
    models: tuple[str, ...]  # the published files that describe it


def _ietf(namespace, extra=""):
    listed = "".join(
        f"<interface><name>{name}</name><type>t:ethernetCsmacd</type></interface>"
        for name in ("eth0", "eth1")
    )
    return f"""
<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"
  xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">{listed}</interfaces>
<routing xmlns="urn:ietf:params:xml:ns:yang:ietf-routing" xmlns:o="{namespace}">
 <control-plane-protocols>{extra}
  <control-plane-protocol><type>o:ospfv2</type><name>Zürich &amp; Genève</name>
   <ospf xmlns="{namespace}"><areas>
    <area><area-id>0.0.0.0</area-id><interfaces>
     <interface><name>eth0</name><cost>5</cost></interface></interfaces></area>
    <area><area-id>0.0.0.7</area-id><interfaces>
     <interface><name>eth1</name></interface></interfaces></area>
   </areas></ospf></control-plane-protocol></control-plane-protocols></routing>"""


_IETF = "urn:ietf:params:xml:ns:yang:ietf-ospf"
_OSPFV3_TOO = f"""<control-plane-protocol><type>o:ospfv3</type><name>six</name>
 <ospf xmlns="{_IETF}"><areas><area><area-id>0.0.0.0</area-id><interfaces>
  <interface><name>eth0</name></interface></interfaces></area></areas></ospf>
</control-plane-protocol>"""

_OPENCONFIG = """
<network-instances xmlns="http://openconfig.net/yang/network-instance"
  xmlns:p="http://openconfig.net/yang/policy-types">
 <network-instance><name>default</name><config><name>default</name></config><protocols>
  <protocol><identifier>p:OSPF</identifier><name>1</name>
   <config><identifier>p:OSPF</identifier><name>1</name></config>
   <ospfv2><areas><area><identifier>0</identifier><config><identifier>0</identifier></config>
    <interfaces>
     <interface><id>Ethernet1</id><config><id>Ethernet1</id><metric>5</metric></config></interface>
     <interface><id>uplink</id><config><id>uplink</id></config><interface-ref><config>
      <interface>Ethernet2</interface><subinterface>0</subinterface></config></interface-ref>
     </interface>
    </interfaces></area></areas></ospfv2></protocol></protocols></network-instance>
</network-instances>"""


def _junos(root, protocols):
    return f"""<configuration xmlns="{root}"><protocols xmlns="{protocols}"><ospf>
 <area><name>0.0.0.0</name>
  <interface><name>ge-0/0/0.0</name><metric>5</metric></interface>
  <interface><name>ge-0/0/1.0</name></interface>
 </area></ospf></protocols></configuration>"""


_JUNOS = "http://xml.juniper.net/netconf/junos/1.0"
_XNM = "http://xml.juniper.net/xnm/1.1/xnm"
_JUNOS_YANG = "http://yang.juniper.net/junos/conf/"
_CISCO = "http://cisco.com/ns/yang/Cisco-IOS-"

_XR = f"""<router xmlns="{_CISCO}XR-um-router-ospf-cfg"><ospf><processes>
 <process><process-name>CORE</process-name><areas><area><area-id>0</area-id><interfaces>
  <interface><interface-name>TenGigE0/0/0/0</interface-name><cost>5</cost></interface>
  <interface><interface-name>Bundle-Ether1</interface-name></interface>
 </interfaces></area></areas></process></processes></ospf></router>"""

_OLDER_XR = f"""<ospf xmlns="{_CISCO}XR-ipv4-ospf-cfg"><processes>
 <process><process-name>CORE</process-name><default-vrf><area-addresses>
  <area-area-id><area-id>0</area-id><name-scopes><name-scope>
   <interface-name>TenGigE0/0/0/0</interface-name><cost>5</cost>
  </name-scope></name-scopes></area-area-id>
  <area-address><address>0.0.0.7</address><name-scopes><name-scope>
   <interface-name>Bundle-Ether1</interface-name></name-scope></name-scopes></area-address>
 </area-addresses></default-vrf></process></processes></ospf>"""

_XE = f"""<native xmlns="{_CISCO}XE-native"><interface>
 <GigabitEthernet><name>1</name><ip>
  <router-ospf xmlns="{_CISCO}XE-ospf"><ospf><cost>5</cost></ospf></router-ospf>
 </ip></GigabitEthernet>
 <GigabitEthernet><name>10</name></GigabitEthernet>
 <TenGigabitEthernet><name>1</name></TenGigabitEthernet>
 <Port-channel-subinterface><Port-channel><name>1.20</name></Port-channel>
 </Port-channel-subinterface>
</interface></native>"""

OWN = "urn:netmgr:yang:ospf"
_ETH = "eth0", "eth1"
_GE = "ge-0/0/0.0", "ge-0/0/1.0"
_TEN = "TenGigE0/0/0/0", "Bundle-Ether1"
SAMPLES = {
    "netmgr": Sample("netmgr", OWN, _ietf(OWN), _ETH, "cost", ()),
    "ietf-ospf": Sample(
        "ietf-ospf",
        _IETF,
        _ietf(_IETF, _OSPFV3_TOO),
        _ETH,
        "cost",
        ("ietf/ietf-ospf", "ietf/ietf-routing", "ietf/ietf-interfaces", "ietf/iana-if-type"),
    ),
    "openconfig": Sample(
        "openconfig",
        "http://openconfig.net/yang/network-instance",
        _OPENCONFIG,
        ("Ethernet1", "Ethernet2"),
        "metric",
        ("openconfig/openconfig-network-instance", "openconfig/openconfig-policy-types"),
    ),
    "junos": Sample("junos", _JUNOS, _junos(_XNM, _XNM), _GE, "metric", ()),
    "junos-rfc-compliant": Sample(
        "junos",
        _JUNOS,
        _junos(_JUNOS_YANG + "root", _JUNOS_YANG + "protocols"),
        _GE,
        "metric",
        ("junos/junos-conf-root", "junos/junos-conf-protocols"),
    ),
    "ios-xr": Sample(
        "ios-xr",
        f"{_CISCO}XR-um-router-ospf-cfg",
        _XR,
        _TEN,
        "cost",
        ("ios-xr/Cisco-IOS-XR-um-router-ospf-cfg",),
    ),
    "ios-xr-older": Sample(
        "ios-xr",
        f"{_CISCO}XR-ipv4-ospf-cfg",
        _OLDER_XR,
        _TEN,
        "cost",
        ("ios-xr/Cisco-IOS-XR-ipv4-ospf-cfg",),
    ),
    "ios-xe": Sample(
        "ios-xe",
        f"{_CISCO}XE-ospf",
        _XE,
        ("Gi1", "Po1.20"),
        "cost",
        ("ios-xe/Cisco-IOS-XE-native", "ios-xe/Cisco-IOS-XE-ospf"),
    ),
}
