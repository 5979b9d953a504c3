"""Whom the controller lets in, and what it makes of bad settings and bad messages."""

import socket
import ssl
import struct
import subprocess
import sys
from contextlib import contextmanager, suppress
from random import Random

import pytest
import yaml

from netmgr.analysis.flows.behaviour import Behaviour
from netmgr.analysis.flows.routes import routes_of
from netmgr.analysis.flows.wording import flow_text
from netmgr.config.loading import load_config
from netmgr.config.sdn import SwitchSettings
from netmgr.control import replies, requests
from netmgr.control.gateway import Gateway
from netmgr.control.switch import Switch
from netmgr.errors import FileError, InputError
from netmgr.model.flows import Action, Datapath, Field, Key, Reserved
from netmgr.service.sdn import ControllerService
from netmgr.store.database import Database
from netmgr_agents.openflow import reports
from netmgr_agents.openflow.channel import Channel
from netmgr_agents.openflow.core import SwitchCore
from tests.sdn.fabrics import HOST_PORT, fabric
from tests.support.labs import virtual_lab
from tests.support.ovs import Authority
from tests.support.waiting import free_port, wait_for


def configured(folder, sdn, **switch):
    routers = [{"name": "s1", "host": "127.0.0.1", "openflow": {"datapath_id": "1", **switch}}]
    (folder / "netmgr.yaml").write_text(yaml.safe_dump({"sdn": sdn, "routers": routers}))
    return load_config(folder / "netmgr.yaml")


@contextmanager
def controller(folder, sdn=None, **switch):
    config = configured(folder, {"listen": f"127.0.0.1:{free_port()}", **(sdn or {})}, **switch)
    database = Database(config.database.get_secret_value())
    service = ControllerService(database, lambda _: None)
    try:
        service.follow(config)
        yield config.sdn.endpoint
    finally:
        service.close()
        database.close()


def header(kind, body=b"", xid=0, version=4):
    return struct.pack("!BBHI", version, kind, 8 + len(body), xid) + body


def is_admitted(connection, datapath_id=1):
    """Whether the controller goes on, after the handshake, to ask about the switch."""
    with suppress(OSError), connection.makefile("rb") as stream:
        connection.sendall(header(0))
        while fixed := stream.read(8):
            _, kind, length, xid = struct.unpack("!BBHI", fixed)
            stream.read(length - 8)
            if kind == 5:
                connection.sendall(header(6, struct.pack("!Q16x", datapath_id), xid))
            elif kind == 18:
                return True
    return False


@pytest.mark.parametrize(
    ("sent", "reason"),
    [
        (header(0, version=1), "offers wire version 1"),
        (header(0, struct.pack("!HHI", 1, 8, 0b1100010), version=6), "offers wire version 6"),
        (header(2), "not an OpenFlow hello"),
        (header(0) + struct.pack("!BBHI", 4, 2, 0, 0), "claims a length of 0"),
        (header(0) + header(2, version=5), "has version 5"),
    ],
)
def test_bad_input_closes_that_connection_alone(tmp_path, caplog, sent, reason):
    with controller(tmp_path) as address, socket.create_connection(address, 60) as good:
        with socket.create_connection(address, 60) as bad, suppress(ConnectionResetError):
            bad.sendall(sent)
            while bad.recv(4096):
                pass
        wait_for(lambda: reason in caplog.text, "the reason in the log")
        assert is_admitted(good)
        good.sendall(header(10, b"short"))
        wait_for(lambda: "Lost switch s1: a message is cut short" in caplog.text)


def test_only_listed_datapaths_are_accepted(tmp_path, caplog):
    with controller(tmp_path) as address, socket.create_connection(address, 60) as stranger:
        assert not is_admitted(stranger, 0xAB)
    assert "no router has the datapath_id 00000000000000ab" in caplog.text


def test_with_tls_a_switch_must_show_its_own_certificate(tmp_path, caplog):
    authority = Authority(tmp_path)
    cases = [
        (None, "peer did not return a certificate"),
        (Authority(tmp_path, "other").issue("outsider"), "unable to get local issuer"),
        (authority.issue("s2"), "its certificate is not for s1"),
        (authority.issue("s1"), ""),
    ]
    with controller(tmp_path, {"tls": authority.settings()}, certificate_name="s1") as address:
        with socket.create_connection(address, 60) as plain:
            assert not is_admitted(plain)
        for files, reason in cases:
            context = ssl.create_default_context(cafile=authority.certificate)
            context.check_hostname, context.verify_flags = False, ssl.VERIFY_DEFAULT
            if files:
                context.load_cert_chain(*files)
            with context.wrap_socket(socket.create_connection(address, 60)) as connection:
                assert is_admitted(connection) == (not reason)
            wait_for(lambda: reason in caplog.text, reason)  # noqa: B023


def test_unusable_files_and_ports_are_named(tmp_path):
    tls = dict.fromkeys(("certificate", "key_file", "client_ca"), "absent.pem")
    with (
        pytest.raises(InputError, match=r"absent\.pem: No such file"),
        controller(tmp_path, {"tls": tls}),
    ):
        pass
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = {"listen": f"127.0.0.1:{taken.getsockname()[1]}"}
        with pytest.raises(InputError, match="already in use"), controller(tmp_path, listen):
            pass


@pytest.mark.parametrize(
    ("sdn", "switch", "words"),
    [
        (None, {}, "no controller is configured"),
        ({"listen": "0.0.0.0:6653"}, {}, "must show a certificate"),
        ({"listen": "6653"}, {}, "cannot listen on '6653'"),
        ({"policy": [{"avoid": "s2"}]}, {}, "no switch 's2'"),
        ({"policy": [{"drop": True}]}, {}, "would drop everything"),
        ({"policy": [{"match": {"protocol": "tcp"}}]}, {}, "does one thing"),
        ({"policy": [{"match": {"destination_port": 23}, "drop": True}]}, {}, "needs its protocol"),
        ({"policy": [{"match": {"protocol": "quic"}, "drop": True}]}, {}, "unknown protocol"),
        ({}, {"datapath_id": "s1"}, "not a hexadecimal number"),
        ({}, {"certificate_name": "s1"}, "needs TLS"),
        ({}, {"ports": {"a": {"address": "10.0.0.0/24"}}}, "not a gateway's address"),
        ({}, {"ports": {x: {"address": "10.0.0.1/24"} for x in "ab"}}, "same subnet"),
    ],
)
def test_bad_settings_are_refused_at_their_line(tmp_path, sdn, switch, words):
    with pytest.raises(FileError, match=words) as raised:
        configured(tmp_path, sdn, **switch)
    assert raised.value.line


def test_damaged_replies_raise_nothing_else():
    router, random, sent = virtual_lab("sdn").routers["u"], Random(9), []
    channel = Channel(router.core(SwitchCore), sent.append, controls=True)
    key = Key(
        5, (Field("eth_type", 0x800), Field("in_port", 2), Field("ipv4_dst", 1 << 24, 255 << 24))
    )
    actions = (Action("set_field", 7, "eth_dst"), Action("output", 2))
    for request in (
        requests.hello(),
        requests.add_group(1, (actions, actions)),
        requests.add_flow(key, 1, (*actions, Action("group", 1))),
    ):
        channel.receive(request)

    def reply(request):
        channel.receive(request)
        return sent[-1][16:]

    def follow(body):
        datapath = Datapath(1, flows=replies.flows(body))
        return routes_of(Behaviour(datapath)), [flow_text(x, datapath) for x in datapath.flows]

    samples = [
        (follow, reply(requests.flows())),
        (replies.groups, reply(requests.groups())),
        (replies.ports, reply(requests.ports())),
        (replies.port_settings, reply(requests.port_settings())),
        (lambda body: replies.port_counters(body, {2: "eth0"}), reply(requests.port_counters())),
        (replies.packet_in, reports.packet_in(bytes(60), 2, None)[8:]),
        (replies.error, bytes([0, 1, 0, 1])),
    ]
    refused = 0
    for _ in range(8000):
        parse, body = random.choice(samples)
        try:
            parse(damaged(body, random))
        except replies.ProtocolError:
            refused += 1
    assert 500 < refused < 7500


def test_damaged_frames_from_hosts_raise_nothing():
    from scapy.layers.inet import ICMP, IP
    from scapy.layers.l2 import ARP, Ether

    switch = Switch(
        "s0",
        SwitchSettings(datapath_id=1),
        Datapath(1, ports=fabric({}, {"s0": "10.0.0.1/24"})["s0"].ports),
    )
    ports, random, mac = set(), Random(9), "02:00:00:00:00:09"
    switch.send = lambda frame, port: ports.add(port)
    payloads = [
        ARP(hwsrc=mac, psrc="10.0.0.9", pdst="10.0.0.1"),
        *(IP(src="10.0.0.9", dst=f"10.0.0.{x}") / ICMP() for x in (1, 7)),
    ]
    frames = [bytes(Ether(src=mac, dst=mac) / payload) for payload in payloads]
    for _ in range(3000):
        frame = damaged(random.choice(frames), random)
        Gateway(switch, lambda: None).receive(HOST_PORT, frame, expired=random.random() < 0.3)
    assert ports == {HOST_PORT, Reserved.TABLE}
    assert all(str(address).startswith("10.0.0.") for address in switch.hosts)


def damaged(data, random):
    data = bytearray(data)
    for _ in range(random.randrange(1, 4)):
        data[random.randrange(len(data))] = random.choice([0, 1, 8, 255, random.randrange(256)])
    return bytes(data[: random.choice([None, None, None, random.randrange(len(data))])])


def test_none_of_it_is_loaded_unless_configured():
    code = "import sys, netmgr.service.watch, netmgr_agents.lab.process; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert not [
        x
        for x in ("os_ken", "netmgr.control", "analysis.flows", "service.sdn", "openflow")
        if x in loaded
    ]
