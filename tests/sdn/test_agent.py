"""An emulated switch, as ovs-ofctl and Scapy see it."""

import re
import socket
import struct
from random import Random

import pytest
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.l2 import Ether

from netmgr.control import requests
from netmgr.errors import InputError
from netmgr.model.flows import Action, Field, Key, Reserved
from netmgr_agents.openflow.channel import Channel
from netmgr_agents.openflow.core import SwitchCore
from netmgr_agents.openflow.frames import rewritten
from netmgr_agents.openflow.wire import Malformed
from netmgr_agents.router.addresses import ip
from tests.support.labs import running_lab, virtual_lab
from tests.support.ovs import ofctl
from tests.support.waiting import wait_for

PAIR = {"protocol": "sdn", "links": [{"ends": ["a", "b"]}, {"ends": ["a", "c"]}]}
DATAGRAM = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02") / IP(
    src="192.0.2.1", dst="192.0.2.2"
)


@pytest.fixture(scope="module")
def lab():
    with running_lab(PAIR) as lab:
        yield lab


@pytest.fixture
def switches(lab):
    targets = [f"tcp:127.0.0.1:{router['openflow_port']}" for router in lab.status()["routers"]]
    yield targets
    for target in targets:
        ofctl("del-flows", target)
        ofctl("del-groups", target)


def flows(target, *selection):
    return [
        line.strip() for line in ofctl("--no-stats", "dump-flows", target, *selection).splitlines()
    ]


def packets(target, selection):
    return int(re.search(r"packet_count=(\d+)", ofctl("dump-aggregate", target, selection))[1])


def test_ovs_ofctl_adds_changes_dumps_and_deletes_flows(switches):
    a = switches[0]
    written = [
        "cookie=0x7, priority=9,tcp,in_port=2,nw_dst=10.0.0.0/8,tp_dst=80 actions=dec_ttl,set_field:10.1.1.1->ip_dst,output:3",
        "priority=8,ip,nw_src=0.0.0.1/0.0.0.1 actions=CONTROLLER:65535",
        "priority=7,icmp,icmp_type=8 actions=drop",
    ]
    for flow in written:
        ofctl("add-flow", a, flow)
    assert flows(a) == written
    ofctl("mod-flows", a, "icmp actions=output:eth0")
    assert flows(a, "out_port=2") == ["priority=7,icmp,icmp_type=8 actions=output:2"]
    ofctl("--strict", "del-flows", a, "priority=1,icmp,icmp_type=8")
    ofctl("del-flows", a, "cookie=0x7/-1")
    assert len(flows(a)) == 2
    ofctl("add-flow", a, "priority=3,udp,hard_timeout=1 actions=drop")
    wait_for(lambda: not flows(a, "udp"), "the flow to expire", interval=0.3)


def test_ovs_ofctl_reads_ports_and_statistics(switches):
    shown = ofctl("show", switches[0])
    assert "dpid:00000000c6120001" in shown
    assert "2(eth0): addr:02:00:c6:13:00:01" in shown
    assert re.search(r"port +2: rx pkts=[1-9]", ofctl("dump-ports", switches[0]))
    assert "Manufacturer: netmgr" in ofctl("dump-desc", switches[0])
    assert "active=0" in ofctl("dump-tables", switches[0])
    ofctl("probe", switches[0])


def test_a_long_table_comes_in_several_parts(switches, tmp_path):
    (tmp_path / "flows").write_text("".join(f"tcp,tp_dst={n} actions=2\n" for n in range(1, 900)))
    ofctl("add-flows", switches[0], tmp_path / "flows")
    assert len(flows(switches[0])) == 899


def test_a_select_group_spreads_flows_that_were_rewritten(switches):
    a, b, c = switches
    ofctl("add-group", a, "group_id=1,type=select,bucket=output:2,bucket=output:3")
    ofctl("add-flow", a, "udp actions=set_field:53->udp_dst,group:1")
    for far in (b, c):
        ofctl("add-flow", far, "udp,tp_dst=53 actions=drop")
    frames = [bytes(DATAGRAM / UDP(sport=port, dport=9)).hex() for port in range(1000, 1020)]
    ofctl("packet-out", a, "controller", "table", *frames)
    wait_for(lambda: packets(b, "udp") + packets(c, "udp") == 20, "the packets")
    assert 0 < packets(b, "udp") < 20
    assert "packet_count=20" in ofctl("dump-group-stats", a)
    assert "type=select,bucket=actions=output:2,bucket=actions=output:3" in ofctl("dump-groups", a)
    ofctl("del-groups", a)
    assert not flows(a)


@pytest.mark.parametrize(
    ("command", "argument", "error"),
    [
        ("add-flow", "ip actions=output:77", "OFPBAC_BAD_OUT_PORT"),
        ("add-flow", "ip actions=group:5", "OFPBAC_BAD_OUT_GROUP"),
        ("add-flow", "ip actions=push_vlan:0x8100", "OFPBAC_BAD_TYPE"),
        ("add-flow", "ip actions=goto_table:1", "OFPBIC_UNSUP_INST"),
        ("add-flow", "table=1,ip actions=drop", "OFPFMFC_BAD_TABLE_ID"),
        ("add-flow", "dl_vlan=7 actions=drop", "OFPBMC_BAD_FIELD"),
        ("add-group", "group_id=1,type=all,bucket=output:2", "OFPGMFC_BAD_TYPE"),
        ("add-meter", "meter=1,kbps,band=type=drop,rate=1", "OFPBRC_BAD_TYPE"),
    ],
)
def test_what_it_cannot_do_gets_the_proper_error(lab, command, argument, error):
    target = f"tcp:127.0.0.1:{lab.status()['routers'][0]['openflow_port']}"
    assert error in ofctl(command, target, argument, check=False)
    assert not flows(target)


@pytest.mark.parametrize(
    ("sent", "reason"),
    [
        (struct.pack("!BBHI", 1, 0, 8, 1), "offers wire version 1"),
        (requests.hello() + struct.pack("!BBHI", 4, 2, 3, 1), "claims a length of 3"),
        (requests.hello() + struct.pack("!BBHI4x", 4, 14, 12, 1), "cut short"),
    ],
)
def test_bad_input_closes_that_connection_alone(lab, sent, reason):
    address = "127.0.0.1", lab.status()["routers"][0]["openflow_port"]
    with (
        socket.create_connection(address, 60) as bad,
        socket.create_connection(address, 60) as good,
    ):
        bad.sendall(sent)
        while bad.recv(4096):
            pass
        assert reason in lab.directory.log.read_text()
        good.sendall(requests.hello() + requests.barrier())
        assert good.makefile("rb").read(24)[17] == 21


@pytest.mark.parametrize("transport", [TCP, UDP])
def test_rewriting_keeps_checksums_right(transport):
    frame, name = bytes(DATAGRAM / transport(sport=5, dport=6) / b"odd"), transport.__name__.lower()
    for field, value in (("ipv4_src", ip("10.9.8.7")), (f"{name}_dst", 65000), ("ip_dscp", 46)):
        frame = rewritten(frame, field, value)
    expected = DATAGRAM / transport(sport=5, dport=65000) / b"odd"
    expected[IP].src, expected[IP].tos = "10.9.8.7", 46 << 2
    assert frame == bytes(expected)


def test_damaged_requests_raise_nothing_else():
    network, random = virtual_lab(PAIR), Random(9)
    key = Key(
        5,
        (
            Field("eth_type", 0x800),
            Field("ip_proto", 17),
            Field("ipv4_dst", 0xC0000000, 0xFF000000),
        ),
    )
    rewrite = (
        Action("dec_nw_ttl"),
        Action("set_field", 7, "ipv4_src"),
        Action("set_field", 7, "udp_dst"),
    )
    samples = [
        requests.add_group(
            1, ((*rewrite, Action("output", 2)), (Action("output", Reserved.LOCAL),))
        ),
        requests.add_flow(
            key, 1, (*rewrite, Action("group", 1), Action("output", Reserved.CONTROLLER))
        ),
        requests.packet_out(bytes(DATAGRAM / UDP() / b"data"), Reserved.TABLE),
        *(requests.flows(), requests.groups(), requests.port_counters(), requests.port_settings()),
        requests.delete_flow(key, 1),
    ]
    answers, closed = [], 0
    for _ in range(6000):
        message = bytearray(random.choice(samples))
        for _ in range(random.randrange(4)):
            message[random.randrange(1, len(message))] = random.choice(
                [0, 1, 8, 255, random.randrange(256)]
            )
        channel = Channel(network.routers["a"].core(SwitchCore), answers.append, controls=True)
        channel.receive(requests.hello())
        try:
            channel.receive(
                bytes(message[: random.choice([None, None, None, random.randrange(8, 99)])])
            )
        except Malformed:
            closed += 1
        channel.close()
        network.run_for(0.005)
    assert closed > 100
    assert {1, 10, 19} <= {answer[1] for answer in answers}  # errors, packet-ins and replies


def test_a_lab_cannot_mix_a_controller_with_a_routing_protocol():
    with pytest.raises(InputError, match="no other protocol"):
        virtual_lab(PAIR | {"links": [{"ends": ["a", "b"], "protocol": "rip"}]})
