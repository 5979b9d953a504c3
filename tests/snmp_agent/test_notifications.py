"""Notifications, as Debian's snmptrapd receives them, and their retries and rate."""

import socket
import subprocess
from contextlib import contextmanager
from dataclasses import replace

import pytest
from pyasn1.codec.ber import decoder, encoder
from pysnmp.proto.api import v2c

from netmgr_agents.router.addresses import Prefix
from netmgr_agents.snmp import notifier
from netmgr_agents.snmp.agent import Agent
from netmgr_agents.snmp.emulated import RouterAgent
from netmgr_agents.snmp.objects import Binding, Notification, Syntax, View
from netmgr_agents.snmp.settings import Settings, Target, User
from tests.support import needs
from tests.support.labs import virtual_lab
from tests.support.snmp_agents import NET_SNMP_AUTH, NET_SNMP_PRIV, net_snmp_environment
from tests.support.waiting import free_port, wait_for

ENGINE_ID = bytes.fromhex("80007ed90474657374")
USERS = {
    "open": User("open"),
    "signed": User("signed", "sha512", "auth secret"),
    "des": User("des", "md5", "auth secret", "des", "priv secret"),
    "aes": User("aes", "sha1", "auth secret", "aes256c", "priv secret"),
}
KINDS = {
    "v1 trap": {"version": "1"},
    "v2c trap": {},
    "v2c inform": {"inform": True},
    **{f"v3 trap {name}": {"version": "3", "user": user} for name, user in USERS.items()},
    **{
        f"v3 inform {name}": {"version": "3", "user": user, "inform": True}
        for name, user in USERS.items()
    },
}
STANDARD, LOST = ".1.3.6.1.6.3.1.1.5", "netmgrNotificationsLost"
NEWS = Notification("news", (1, 3, 7, 0, 1))


@contextmanager
def snmptrapd(folder, port):
    """Yields a function that returns a line for each notification that it has let in."""
    lines = ["authCommunity log public", r"format1 v1 %N.%w.%q from %a %v\n", r"format2 %v\n"]
    for user in USERS.values():
        auth = f'{NET_SNMP_AUTH[user.auth]} "{user.auth_key}"' if user.auth else ""
        priv = f'{NET_SNMP_PRIV[user.priv]} "{user.priv_key}"' if user.priv else ""
        lines += [
            f"createUser -e 0x{ENGINE_ID.hex()} {user.name} {auth} {priv}",
            f"createUser {user.name} {auth} {priv}",
            f"authUser log {user.name} {'priv' if priv else 'auth' if auth else 'noauth'}",
        ]
    config, log = folder / "receiver.conf", folder / "receiver.log"
    config.write_text("\n".join(lines) + "\n")
    log.write_text("")
    argv = [needs.program("snmptrapd"), "-f", "-n", "-X", "-On", "-C", "-c", config, "-Lf", log]
    with (
        net_snmp_environment() as environment,
        subprocess.Popen([*argv, f"udp:127.0.0.1:{port}"], env=environment) as daemon,
    ):
        try:
            wait_for(lambda: "NET-SNMP version" in log.read_text(), "snmptrapd to start")
            yield lambda: [line for line in log.read_text().splitlines() if ".1.3." in line]
        finally:
            daemon.kill()


@pytest.mark.parametrize("kind", KINDS)
def test_snmptrapd_hears_of_a_start_a_cut_and_a_repair(thread, tmp_path, kind):
    network, port = virtual_lab("textbook"), free_port(socket.SOCK_DGRAM)
    target = Target("127.0.0.1", port, timeout=30, **KINDS[kind])
    settings = Settings(targets=(target,), engine_id=ENGINE_ID)

    def hear(name, v1_name, *parts):
        wanted = (f"v1 {v1_name} from 127.0.0.1" if kind == "v1 trap" else f"OID: {name}\t", *parts)
        wanted += ('.1.3.6.1.2.1.1.5.0 = STRING: "u"',)
        wait_for(lambda: any(all(p in line for p in wanted) for line in heard()), wanted, 20)

    with snmptrapd(tmp_path, port) as heard:
        agent = thread.serve(RouterAgent(network.routers["u"], settings))
        hear(f"{STANDARD}.1", f"{STANDARD}.0.0")
        thread.call(network.set_link, "u", "x", False)
        thread.call(network.settle)
        hear(f"{STANDARD}.3", f"{STANDARD}.2.0", ".2.2.1.8.3 = INTEGER: 2", '"eth1"')
        hear(".1.3.6.1.2.1.14.16.2.2", ".1.3.6.1.2.1.14.16.2.6..2", ".0 = INTEGER: 1\t")
        hear(".1.3.6.1.4.1.32473.1.0.1", ".1.3.6.1.4.1.32473.1.6..1", ".4.24.6.0 = Gauge32")
        thread.call(network.set_link, "u", "x", True)
        hear(f"{STANDARD}.4", f"{STANDARD}.3.0", ".2.2.1.8.3 = INTEGER: 1")
        wait_for(lambda: not agent.unacknowledged, "every inform to be acknowledged", 20)
        assert agent.engine.counters[LOST] == 0


class Source:
    """An agent whose notifications the test raises."""

    def __init__(self, thread, target, **settings):
        def watch(_, notify):
            self._notify = notify
            return lambda: None

        self._thread = thread
        views = [View((), None, watch)]
        self.agent = thread.serve(Agent(Settings(targets=(target,), **settings), views))

    def tell(self, *news):
        def burst():
            for subject, value in news:
                self._notify(NEWS, [Binding((1, 3, 7, 1, subject), Syntax.INTEGER, value)])

        self._thread.call(burst)

    def lost(self):
        return self.agent.engine.counters[LOST]


@pytest.fixture
def udp():
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(30)
        yield receiver


def received(udp):
    return decoder.decode(udp.recv(65535), asn1Spec=v2c.Message())[0]


def news_in(message):
    name, value = v2c.apiPDU.get_varbinds(v2c.apiMessage.get_pdu(message))[2]
    return name[-1], int(value)


def test_a_storm_is_cut_to_the_burst_and_ends_on_the_last_state(thread, udp):
    source = Source(
        thread, Target(*udp.getsockname()), notification_burst=5, notifications_per_second=2
    )
    received(udp)
    source.tell(*((subject, value) for value in range(500) for subject in (1, 2)))
    heard = [news_in(received(udp))]
    while not {(1, 499), (2, 499)} <= set(heard):
        heard.append(news_in(received(udp)))
    assert heard[:4] == [(1, 0), (2, 0), (1, 1), (2, 1)]
    assert len(heard) < 20
    assert source.lost() == 1000 - len(heard)


def test_the_waiting_line_is_bounded(thread, udp):
    target = Target(*udp.getsockname())
    source = Source(thread, target, notification_burst=1, notifications_per_second=0.001)
    source.tell(*((subject, 0) for subject in range(notifier.MAX_WAITING + 7)))
    assert source.lost() == 7


def test_an_inform_is_repeated_until_its_own_acknowledgement_comes(thread, udp):
    source = Source(thread, Target(*udp.getsockname(), inform=True, timeout=0.05, retries=10**6))
    first = received(udp)
    reply, stranger = (v2c.apiMessage.get_response(first) for _ in range(2))
    v2c.apiMessage.set_community(stranger, "other")
    thread.call(source.agent.answer, encoder.encode(stranger))
    assert received(udp) == first
    assert source.agent.unacknowledged == 1
    udp.sendto(encoder.encode(reply), ("127.0.0.1", source.agent.port))
    wait_for(lambda: not source.agent.unacknowledged, "the acknowledgement")
    assert source.lost() == 0


def test_a_new_receiver_costs_the_old_one_nothing(thread, udp):
    old = Target(*udp.getsockname(), inform=True, timeout=600)
    source = Source(thread, old)
    received(udp)
    new = replace(old, inform=False, community="new")
    thread.call(source.agent.set_targets, [old, new])
    assert source.agent.unacknowledged == 1
    source.tell((1, 1))
    assert [str(received(udp)["community"]) for _ in range(2)] == ["public", "new"]
    thread.call(source.agent.set_targets, [new])
    assert source.agent.unacknowledged == 0


def test_route_changes_are_gathered_and_the_last_is_always_told(thread, udp):
    network = virtual_lab("count-to-infinity")
    router = network.routers["x"]
    thread.serve(RouterAgent(router, Settings(targets=(Target(*udp.getsockname()),))))
    received(udp)

    def add_routes(first):
        for number in range(first, first + 20):
            network.add_route("x", Prefix.parse(f"10.{number}.0.0/16"), "y")

    for first in (0, 20):
        thread.call(add_routes, first)
        assert news_in(received(udp)) == (0, router.table.version)


def test_an_inform_that_nobody_answers_is_given_up_and_counted(thread, udp):
    source = Source(thread, Target(*udp.getsockname(), inform=True, timeout=0.02, retries=2))
    wait_for(source.lost, "the last timeout")
    assert received(udp) == received(udp) == received(udp)
    udp.setblocking(False)
    with pytest.raises(BlockingIOError):
        udp.recv(1)


def test_v3_informs_outlive_a_receiver_that_comes_back_as_another_engine(thread, tmp_path):
    port = free_port(socket.SOCK_DGRAM)
    target = Target(
        "127.0.0.1", port, "3", user=USERS["aes"], inform=True, timeout=0.2, retries=999
    )
    source = Source(thread, target)
    for value in (41, 42):
        source.tell((1, value))
        with snmptrapd(tmp_path, port) as heard:
            wait_for(lambda: not source.agent.unacknowledged, "the acknowledgements")
            wait_for(lambda value=value: f"INTEGER: {value}" in "".join(heard()), "the inform")
    assert source.lost() == 0


def test_an_inform_with_a_wrong_key_counts_as_lost(thread, tmp_path):
    port, user = free_port(socket.SOCK_DGRAM), replace(USERS["aes"], auth_key="another secret")
    with snmptrapd(tmp_path, port) as heard:
        source = Source(
            thread, Target("127.0.0.1", port, "3", user=user, inform=True, timeout=0.2, retries=1)
        )
        wait_for(source.lost, "the last timeout")
        assert heard() == []


def test_a_stopped_router_says_nothing_and_starts_with_coldstart(thread, udp):
    router = virtual_lab("count-to-infinity").routers["x"]
    router.stop()
    agent = thread.serve(RouterAgent(router, Settings()))
    thread.call(agent.set_targets, [Target(*udp.getsockname())])
    for _ in range(2):
        thread.call(router.start)
        bindings = v2c.apiPDU.get_varbinds(v2c.apiMessage.get_pdu(received(udp)))
        assert (bindings[0][1], f".{bindings[1][1]}") == (0, f"{STANDARD}.1")
        thread.call(router.stop)
        udp.setblocking(False)
        with pytest.raises(BlockingIOError):
            while True:
                udp.recv(65535)
        udp.settimeout(30)
