import bz2
import gzip
import random

import pytest

from netmgr.collect.importer import read_file
from netmgr.errors import FileError
from netmgr.model.snapshot import Part, Status
from tests.collect.agent import messages, router_mib

V6 = "20:01:0d:b8:00:00:00:00:00:00:00:00:00:00:00"
LINK_LOCAL = "fe:80:00:00:00:00:00:00:00:00:00:00:00:00:00:02"
ROUTES = {
    'ipv4."10.0.0.0".24.3.0.0.2.ipv4."0.0.0.0"': ("local(3)", "local(2)"),
    '[ipv4]["10.9.0.0"][16][SNMPv2-SMI::zeroDotZero.2][ipv4]["10.0.0.2"]': (
        "remote(4)",
        "ospf(13)",
    ),
    'ipv4."10.10.0.0".16.2.0.0.unknown.""': ("blackhole(5)", "netmgmt(3)"),
    f'ipv6."{V6}:00".32.2.0.0.ipv6z."{LINK_LOCAL}%2"': ("remote(4)", "bgp(14)"),
}
NAMED = (
    f"""ops@host:~$ snmpwalk -v2c -c public r1 .1
SNMPv2-MIB::sysDescr.0 = STRING: A router, version 1
Copyright = nobody

Compiled on a Monday
SNMPv2-MIB::sysObjectID.0 = OID: SNMPv2-SMI::enterprises.9.1.222
DISMAN-EVENT-MIB::sysUpTimeInstance = Timeticks: (4200) 0:00:42.00
SNMPv2-MIB::sysContact.0 = STRING: 
SNMPv2-MIB::sysName.0 = STRING: r1
iso.3.6.1.2.1.1.6.0 = STRING: "the \\"old\\" room
IF-MIB::ifDescr.9 = STRING: no interface"
IF-MIB::ifDescr.2 = STRING: eth0
IF-MIB::ifMtu.2 = INTEGER: 1500 octets
IF-MIB::ifSpeed.2 = Wrong Type (should be Gauge32 or Unsigned32): INTEGER: 1000
IF-MIB::ifPhysAddress.2 = STRING: 0:1b:21:a:b:c
.iso.org.dod.internet.mgmt.mib-2.interfaces.ifTable.ifEntry.ifOperStatus.2 = INTEGER: up(1)
IP-MIB::ipAdEntIfIndex.10.0.0.1 = INTEGER: 2
IP-MIB::ipAdEntNetMask.10.0.0.1 = IpAddress: 255.255.255.0
IP-MIB::ipAddressIfIndex.ipv6."{V6}:01" = INTEGER: 2
IP-MIB::ipAddressPrefix.ipv6."{V6}:01" = OID: IP-MIB::ipAddressPrefixOrigin.2.ipv6."{V6}:00".64
LLDP-MIB::lldpRemManAddrIfSubtype.0.2.1.ipV4."...." = INTEGER: ifIndex(2)
VENDOR-MIB::anything."a.b".'c' = Opaque: Float: 1.5
"""  # noqa: W291
    + "".join(
        f"IP-FORWARD-MIB::inetCidrRoute{column}.{index} = INTEGER: {(2, *cells)[place]}\n"
        for place, column in enumerate(("IfIndex", "Type", "Proto"))
        for index, cells in ROUTES.items()
    )
    + """OSPF-MIB::ospfRouterId.0 = IpAddress: 0.0.0.1
SNMPv2-SMI::mib-2.14.2.1.3.0.0.0.0 = INTEGER: 1
OSPF-MIB::ospfLsdbAdvertisement.0.0.0.0.routerLink.0.0.0.1.0.0.0.1 = Hex-STRING: 00 07 02 01 00 00 00 01 00 00 00 01 80 00 00 01 
00 63 00 18 01 02 03 04 
BGP4-MIB::bgpLocalAs.0 = No Such Object available on this agent at this OID
OSPF-MIB::ospfRouterId.0 = No more variables left in this MIB View (It is past the end of the MIB tree)
End of MIB
"""  # noqa: W291
)


@pytest.fixture
def read(tmp_path):
    def read(content, name="r1.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(tmp_path / name, at=0, **options)[0]

    return read


@pytest.fixture
def snmprec(tmp_path):
    return router_mib(5).save(tmp_path / "sample").read_text()


def test_snmpwalk_with_names(read):
    reading = read(NAMED)
    assert reading.problems == ()
    system, (interface,) = reading.system, reading.interfaces
    assert system.description == "A router, version 1 Copyright = nobody Compiled on a Monday"
    assert system.location == 'the "old" room IF-MIB::ifDescr.9 = STRING: no interface'
    assert (system.name, system.object_id, reading.uptime) == ("r1", "1.3.6.1.4.1.9.1.222", 42)
    assert (interface.mtu, interface.speed, interface.mac) == (1500, 1000, "00:1b:21:0a:0b:0c")
    assert list(map(str, interface.addresses)) == ["10.0.0.1/24", "2001:db8::1/64"]
    assert list(map(str, reading.routes)) == [
        "10.0.0.0/24 connected on eth0",
        "10.9.0.0/16 via 10.0.0.2 on eth0 (ospf)",
        "10.10.0.0/16 discard (static)",
        "2001:db8::/32 via fe80::2 on eth0 (bgp)",
    ]
    assert reading.lsdb[0].body == b"\1\2\3\4"


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r"),
        lambda text: f"\n# from Tuesday\n{text}".rstrip(),
        lambda text: gzip.compress(text.encode()),
        lambda text: bz2.compress(text.encode()),
    ],
)
def test_as_people_save_them(read, snmprec, resave):
    for text in (NAMED, snmprec):
        resaved, clean = read(resave(text)), read(text)
        assert [getattr(resaved, part) for part in Part] == [getattr(clean, part) for part in Part]
        assert resaved.status is Status.OK


@pytest.mark.parametrize(
    ("file", "router", "expected"),
    [
        ("mx960-12.3.snmprec.bz2", None, ("mx960-12.3", "")),
        ("core%2F1@blue.walk", None, ("core/1", "blue")),
        ("x.snmprec", "core", ("core", "")),
    ],
)
def test_the_router_is_named_after_the_file(read, snmprec, file, router, expected):
    reading = read(snmprec, file, router=router)
    assert (reading.name, reading.vrf) == expected


def test_a_damaged_line_among_the_routes_is_reported(read, snmprec):
    lines = snmprec.splitlines()
    lines[-3] = lines[-3].replace("|2|", "")
    reading = read("\n".join(lines))
    assert f"line {len(lines) - 2} of the file cannot be understood" in messages(reading)
    assert not reading.trusted(Part.ROUTES)
    assert reading.trusted(Part.INTERFACES)


@pytest.mark.parametrize("ending", ["Timeout: No Response from r1\n", ""])
def test_a_walk_that_broke_off_is_not_taken_for_whole(read, ending):
    reading = read(NAMED.split("IP-FORWARD-MIB::inetCidrRouteIfIndex.ipv6")[0] + ending)
    assert not reading.trusted(Part.ROUTES)


@pytest.mark.parametrize(
    ("name", "content", "told"),
    [
        ("r1.snmprec", "", "not a walk"),
        ("r1.snmpwalk", "Timeout: No Response from r1\n", "not a walk"),
        ("r1.txt", "1.3.6.1.4.1.9.1|2|1\n", "no interfaces and no routes"),
        ("r1.txt", "1.3.6.1.4.1.9.1|2|1\n" + "junk\n" * 2000, "line 2: more than 1,000 lines"),
    ],
    ids=["empty", "no answer", "another subtree", "junk"],
)
def test_what_is_no_walk_is_refused(read, name, content, told):
    with pytest.raises(FileError, match=told):
        read(content, name)


def test_damage_gives_our_error_or_a_reading(read, snmprec, caplog):
    chance, outcomes = random.Random(5), set()
    patches = [*b'."\\|:=\n-%x( \0\xff', *b"0159"]
    for text in (NAMED, snmprec) * 150:
        damaged = bytearray(text.encode()[: chance.choice([None, chance.randrange(len(text))])])
        for _ in range(chance.randrange(1, 12)):
            place = chance.randrange(len(damaged) + 1)
            damaged[place : place + chance.randrange(4)] = [chance.choice(patches)] * chance.choice(
                [0, 1, 1, 30]
            )
        try:
            outcomes.add(read(bytes(damaged)).status)
        except FileError:
            outcomes.add("refused")
    assert outcomes == {"ok", "partial", "refused"}
    assert not [record for record in caplog.records if record.exc_info]
