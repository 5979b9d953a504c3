"""Reading net-snmp's snmpd, and through it a Linux kernel."""

import asyncio
from itertools import product

import pytest

from netmgr.collect.mibs.system import SYSTEM
from netmgr.collect.poller import Poller
from netmgr.collect.snmp.envelope import Envelope
from netmgr.collect.snmp.session import Session
from netmgr.config.routers import RouterConfig
from netmgr.config.snmp import SnmpSettings
from netmgr.model.snapshot import Status
from tests.collect.agent import messages
from tests.support.netns import Namespaces
from tests.support.snmp_agents import NET_SNMP_AUTH, NET_SNMP_PRIV
from tests.support.snmpd import snmpd_in

LEVELS = [(None, None), *product(NET_SNMP_AUTH, [None, *NET_SNMP_PRIV])]
AUTH_KEY, PRIV_KEY = "the first secret", "the second secret"


def user(auth, priv):
    settings = {"user": f"{auth}-{priv}", "auth": auth, "priv": priv}
    return settings | {"auth_key": auth and AUTH_KEY, "priv_key": priv and PRIV_KEY}


def user_lines(auth, priv):
    keys = f'{NET_SNMP_AUTH[auth]} "{AUTH_KEY}"' if auth else ""
    keys += f' {NET_SNMP_PRIV[priv]} "{PRIV_KEY}"' if priv else ""
    level = "priv" if priv else "auth" if auth else "noauth"
    return f"createUser {auth}-{priv} {keys}\nrouser {auth}-{priv} {level}"


@pytest.fixture(scope="module")
def snmpd():
    with Namespaces() as spaces:
        host, other = spaces.add("host"), spaces.add("other")
        spaces.link(
            host, "eth0", ["10.0.0.1/24", "10.0.1.1/24", "2001:db8::1/64"], other, "eth0", None
        )
        host.ip(
            "address add 10.255.0.1/32 dev lo",
            "route add default via 10.0.0.2 metric 20",
            "route add 10.2.0.0/16 dev eth0",
            "route add blackhole 10.0.0.0/8",
            "route add unreachable 10.3.0.0/16",
            "route add 2001:db8:1::/48 via fe80::2 dev eth0",
            "route add default via 10.0.0.9 metric 30",
        )
        with snmpd_in(host, *(user_lines(*level) for level in LEVELS)) as agent:
            yield agent


def poll(snmpd, host="127.0.0.1", **snmp):
    with snmpd.space.entered():
        return Poller().poll([RouterConfig(name="r", host=host, snmp={"timeout": 10} | snmp)], {})[
            0
        ]


def test_a_kernels_table_is_put_in_plain_terms(snmpd):
    reading = poll(snmpd)
    assert reading.problems == ()
    assert [str(route) for route in reading.routes if not route.prefix.is_loopback] == [
        "0.0.0.0/0 via 10.0.0.2 on eth0",
        "10.0.0.0/8 discard",
        "10.0.0.0/24 connected on eth0",
        "10.0.1.0/24 connected on eth0",
        "10.2.0.0/16 connected on eth0",
        "10.3.0.0/16 discard",
        "2001:db8::/64 connected on eth0",
        "2001:db8::/128 connected on eth0",
        "2001:db8::1/128 local on eth0 (connected)",
        "2001:db8:1::/48 via fe80::2 on eth0",
    ]
    assert (reading.system.route_cache_seconds, reading.system.lists_all_next_hops) == (60, False)
    loopback, ethernet = reading.interfaces
    assert (loopback.loopback, [str(a) for a in loopback.addresses]) == (True, ["10.255.0.1/32"])
    *addresses, link_local = map(str, ethernet.addresses)
    assert addresses == ["10.0.0.1/24", "10.0.1.1/24", "2001:db8::1/64"]
    assert link_local.startswith("fe80::")


def test_ipv6_discard_routes_that_it_hides_are_noticed():
    with Namespaces() as spaces:
        host = spaces.add("host")
        spaces.link(host, "eth0", ["10.0.0.1/24", "2001:db8::1/64"], spaces.add("b"), "eth0", None)
        host.ip("route add blackhole 2001:db8::/32", "route add ::/0 via 2001:db8::2")
        with snmpd_in(host) as agent:
            reading = poll(agent)
    assert reading.system.hides_ipv6_discards
    assert "IPv6 discard routes" in messages(reading)


@pytest.mark.parametrize("settings", [{"version": "1"}, {"host": "::1"}, {"host": "localhost"}])
def test_other_ways_to_it(snmpd, settings):
    reading = poll(snmpd, **settings)
    assert (reading.problems, reading.routes) == ((), poll(snmpd).routes)


@pytest.mark.parametrize(("auth", "priv"), LEVELS)
def test_every_version_3_combination(snmpd, auth, priv):
    reading = poll(snmpd, **user(auth, priv))
    assert (reading.problems, reading.routes.prefix_count > 10) == ((), True)


@pytest.mark.parametrize(
    ("wrong", "told"),
    [
        ({"user": "nobody"}, "unknown SNMPv3 user 'nobody'"),
        ({"auth_key": "not the secret"}, "wrong authentication key"),
        ({"auth": "md5"}, "wrong authentication key"),
        ({"priv_key": "not the secret"}, "wrong privacy key"),
        ({"priv": "aes256c"}, "wrong privacy key"),
        ({"priv": None, "priv_key": None}, "denies access"),
        ({"user": "sha1-None"}, "another security level"),
        ({"context": "blue"}, "unknown SNMP context 'blue'"),
        ({"version": "2c", "community": "not the secret"}, "timeout"),
    ],
)
def test_wrong_credentials_read_nothing_and_are_told_apart(snmpd, wrong, told):
    reading = poll(snmpd, **user("sha1", "aes256") | wrong, timeout=0.5, retries=1)
    assert (reading.status, len(reading.routes), reading.system.name) == (Status.UNREACHABLE, 0, "")
    assert told in messages(reading)
    assert "secret" not in messages(reading)


@pytest.mark.parametrize(
    ("before", "after"),
    [(["engineID one", "engineBoots 40"], ["engineID one"]), (["engineID one"], ["engineID two"])],
)
def test_a_reboot_that_resets_the_engine(before, after):
    async def across_a_reboot(agent):
        with Session("127.0.0.1", SnmpSettings(timeout=10, **user("sha256", "aes128"))) as session:
            names = [await session.get([SYSTEM["sysName"]])]
            agent.stop()
            agent.start(*after, "sysName after")
            return [*names, await session.get([SYSTEM["sysName"]])]

    with (
        Namespaces() as spaces,
        snmpd_in(spaces.add("host"), user_lines("sha256", "aes128")) as agent,
    ):
        agent.stop()
        agent.start(*before, "sysName before")
        with agent.space.entered():
            answers = asyncio.run(across_a_reboot(agent))
    assert [answer[SYSTEM["sysName"]] for answer in answers] == [b"before", b"after"]


def test_a_reply_that_fails_its_digest_is_not_believed(snmpd, monkeypatch):
    read = Envelope.read
    assert "Linux" in poll(snmpd, **user("sha256", None)).system.description
    monkeypatch.setattr(
        Envelope, "read", lambda datagram: read(datagram.replace(b"Linux", b"Minix"))
    )
    reading = poll(snmpd, **user("sha256", None), timeout=1, retries=0)
    assert (reading.status, reading.system.description) == (Status.UNREACHABLE, "")
