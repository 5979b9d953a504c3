import queue
import random
import socket
import subprocess
from contextlib import contextmanager

import pytest

from netmgr.collect.traps import TrapReceiver
from netmgr.config.routers import RouterConfig
from netmgr.config.snmp import TrapSettings
from netmgr.errors import InputError
from tests.support import needs
from tests.support.waiting import wait_for

LINK_DOWN = "1.3.6.1.6.3.1.1.5.3"
IF_NAME = ["1.3.6.1.2.1.31.1.1.1.1.7", "s", "eth7"]
USER = {
    "user": "ops",
    "auth": "sha256",
    "auth_key": "first secret",
    "priv": "aes",
    "priv_key": "second secret",
}
V3 = ["-v3", "-uops", "-lauthPriv", "-aSHA-256", "-Afirst secret", "-xAES", "-Xsecond secret"]
ENGINE = "-e0x80007ed90501020304"


def router(name="r1", host="127.0.0.1", **snmp):
    return RouterConfig(name=name, host=host, snmp=snmp)


@contextmanager
def receiving(*routers, owners_of=lambda address: (), **settings):
    traps = queue.SimpleQueue()
    settings = TrapSettings(listen="127.0.0.1:0", **settings)
    receiver = TrapReceiver(settings, routers, traps.put, owners_of)
    receiver.traps = traps
    receiver.start()
    try:
        yield receiver
    finally:
        receiver.stop()


@pytest.fixture
def send(tmp_path):
    def run(port, options, *arguments, tool="snmptrap"):
        environment = {
            "MIBS": "",
            "SNMP_PERSISTENT_DIR": str(tmp_path),
            "SNMPCONFPATH": str(tmp_path),
        }
        argv = [needs.program(tool), "-t20", "-r0", *options, f"127.0.0.1:{port}", *arguments]
        subprocess.run(argv, env=environment, check=True, capture_output=True)

    return run


@pytest.mark.parametrize("tool", ["snmptrap", "snmpinform"])
@pytest.mark.parametrize("version", ["2c", "3"])
def test_takes_net_snmps_traps_and_answers_its_informs(send, tool, version):
    options = ["-v2c", "-cpublic"] if version == "2c" else V3 + [ENGINE] * (tool == "snmptrap")
    with receiving(router(version=version, **USER)) as receiver:
        send(receiver.port, options, "", LINK_DOWN, *IF_NAME, tool=tool)
        trap = receiver.traps.get(timeout=30)
    assert (trap.router, trap.kind, trap.interface) == ("r1", "link-down", "eth7")
    assert trap.calls_for_poll


@pytest.mark.parametrize(
    ("enterprise", "generic", "specific", "kind", "news"),
    [
        ("1.3.6.1.4.1.9", "0", "0", "cold-start", True),
        ("1.3.6.1.2.1.14.16.2", "6", "2", "ospf-neighbor", True),
        ("1.3.6.1.4.1.9", "4", "0", "authentication-failure", False),
        ("1.3.6.1.4.1.9", "6", "77", "other", False),
    ],
)
def test_version_1_traps(send, enterprise, generic, specific, kind, news):
    with receiving(router()) as receiver:
        send(receiver.port, ["-v1", "-cpublic"], enterprise, "127.0.0.1", generic, specific, "")
        trap = receiver.traps.get(timeout=30)
    assert (trap.kind, trap.calls_for_poll) == (kind, news)


@pytest.mark.parametrize(
    "options",
    [
        ["-v2c", "-cpublic"],  # the default community is not this router's
        ["-v2c", "-cneighbours"],
        [*V3, ENGINE, "-Aanother secret"],
        [*V3, ENGINE, "-Xanother secret"],
        [*V3, ENGINE, "-uother"],
        [*V3, ENGINE, "-lauthNoPriv"],
        [*V3, ENGINE, "-lnoAuthNoPriv"],
    ],
)
def test_wrong_credentials_are_refused(send, options):
    with receiving(router(**USER), router("r2", "127.0.0.2", community="neighbours")) as receiver:
        send(receiver.port, options, "", LINK_DOWN)
        wait_for(lambda: receiver.counts)
    assert receiver.traps.empty()
    assert "accepted" not in receiver.counts


def test_users_of_one_name_may_have_different_keys(send):
    other = router("r2", "127.0.0.2", **USER | {"auth_key": "another secret"})
    with receiving(router(**USER), other) as receiver:
        send(receiver.port, [*V3, ENGINE], "", LINK_DOWN)
        send(
            receiver.port,
            [*V3, ENGINE, "-Aanother secret", "--clientaddr=127.0.0.2"],
            "",
            LINK_DOWN,
        )
        assert [receiver.traps.get(timeout=30).router for _ in "12"] == ["r1", "r2"]


def test_the_sender_is_told_by_name_or_by_another_of_its_addresses(send):
    routers = router("a", port=1), router("b", port=2), router("c", "127.0.0.3")
    owners = {"127.0.0.9": ["c"]}
    with receiving(*routers, owners_of=lambda a: owners.get(a, ()), community="traps") as receiver:
        options = ["-v2c", "-ctraps"]
        send(receiver.port, [*options, "--clientaddr=127.0.0.8"], "", LINK_DOWN)
        send(receiver.port, options, "", LINK_DOWN, "1.3.6.1.2.1.1.5.0", "s", "b")
        send(receiver.port, [*options, "--clientaddr=127.0.0.9"], "", LINK_DOWN)
        assert [receiver.traps.get(timeout=30).router for _ in "12"] == ["b", "c"]
    assert receiver.counts == {"accepted": 2, "unknown-sender": 1}


def test_a_port_that_is_taken_is_explained():
    with receiving() as first:
        second = TrapReceiver(TrapSettings(listen=f"127.0.0.1:{first.port}"), [], print)
        with pytest.raises(InputError, match=r"traps\.listen"):
            second.start()


def test_damaged_notifications_do_no_harm(send, caplog):
    chance = random.Random(4)
    with socket.socket(type=socket.SOCK_DGRAM) as catcher:
        catcher.bind(("127.0.0.1", 0))
        port = catcher.getsockname()[1]
        send(port, ["-v1", "-cpublic"], "1.3.6.1.4.1.9", "127.0.0.1", "2", "0", "", *IF_NAME)
        for options in (["-v2c", "-cpublic"], [*V3, ENGINE], ["-v3", "-uopen", ENGINE]):
            send(port, options, "", LINK_DOWN, *IF_NAME)
        samples = [catcher.recv(2000) for _ in range(4)]
        with receiving(router(**USER), user="open", community="public") as receiver:
            for _ in range(25):
                for sample in samples * 10:
                    damaged = bytearray(sample)
                    damaged[chance.randrange(len(sample))] = chance.randrange(256)
                    catcher.sendto(damaged, ("127.0.0.1", receiver.port))
                send(receiver.port, ["-v2c", "-cpublic"], "", LINK_DOWN, tool="snmpinform")
    assert receiver.counts["malformed"] > 50
    assert not [record for record in caplog.records if record.exc_info]
    assert len(caplog.records) <= 3
