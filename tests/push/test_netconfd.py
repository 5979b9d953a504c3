"""push-config against Debian's netconfd (yuma123), loaded with our modules."""

import getpass
import os
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import netmgr_yang
from netmgr.configure.editor import Editor
from netmgr.configure.framing import frame
from netmgr.configure.transport import Transport
from netmgr.service.get_config import get_config
from netmgr_agents.netconf.credentials import create_credentials
from tests.push.support import costs_of, push, with_netconf_at
from tests.support import needs
from tests.support.netconf import BASE, connect, cost_xml, interface_xml
from tests.support.waiting import free_port, wait_for

ETHERNET = '<type xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">t:ethernetCsmacd</type>'


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def process(command, folder):
    with (folder / "log").open("a") as log:
        environment = os.environ | {"HOME": str(folder)}
        started = subprocess.Popen(command, stdout=log, stderr=log, cwd=folder, env=environment)
    try:
        yield
    finally:
        started.terminate()
        started.wait()


@pytest.fixture(scope="module")
def netconfd():
    needs.root()  # for sshd
    Path("/run/sshd").mkdir(exist_ok=True)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="netconfd")))
        credentials, port, user = (
            create_credentials(folder / "keys"),
            free_port(),
            getpass.getuser(),
        )
        credentials.write_known_hosts("127.0.0.1", [port])
        control = folder / "socket"
        subsystem = f"{needs.program('netconf-subsystem')} --ncxserver-sockname={port}@{control}"
        (folder / "sshd_config").write_text(
            f"ListenAddress 127.0.0.1:{port}\nHostKey {credentials.host_key_file}\nPidFile none\n"
            f"AuthorizedKeysFile {credentials.logins.authorized_keys_file}\nStrictModes no\n"
            f"PasswordAuthentication no\nUsePAM yes\nSubsystem netconf {subsystem}\n"
        )
        models = [*map(str, netmgr_yang.search_path()), "/usr/share/yuma/modules"]
        server = [needs.program("netconfd"), f"--modpath={':'.join(models)}", "--no-startup"]
        server += [f"--module={name}" for name in ("iana-if-type", "netmgr-ospf")]
        server += [f"--superuser={user}", f"--port={port}", f"--ncxserver-sockname={control}"]
        stack.enter_context(process(server, folder))
        sshd = [needs.program("sshd"), "-D", "-e", "-f", folder / "sshd_config"]
        stack.enter_context(process(sshd, folder))
        try:
            wait_for(lambda: control.exists() and listens(port), "netconfd")
        finally:
            print((folder / "log").read_text())
        yield port, credentials, user


@pytest.fixture
def y_on_netconfd(manager, netconfd):
    """Gives what netconfd has as the cost from y to x, read in a session of its own."""
    port, credentials, user = netconfd
    known = manager.config.path.with_name("both_known_hosts")
    files = manager.config.netconf_known_hosts, credentials.known_hosts_file
    known.write_text("".join(file.read_text() for file in files))
    login = {"username": user, "key_file": credentials.client_key_file}
    manager.config = with_netconf_at(manager.config, {"y": port}, known, **login)
    with connect(port, credentials, username=user) as session:
        session.async_mode = True  # the first request may be answered only with the second
        session.get_config("running")
        session.async_mode = False
        config = interface_xml("eth0", ETHERNET) + cost_xml("eth0", 1)
        session.edit_config(f'<config xmlns="{BASE}">{config}</config>', target="candidate")
        session.commit()
        yield lambda: int(session.get_config("running").data.findtext(".//{*}cost"))


def test_a_cost_is_changed_in_steps(lab, manager, y_on_netconfd):
    followed = []

    def follow(number, event):
        """netconfd only stores a configuration, so the lab's router is made to do as it says."""
        if event.phase == "verifying":
            followed.append(y_on_netconfd())
            lab.cost("y", "x", followed[-1], one_way=True)

    result = push(manager, "x", "y", 10, follow)
    assert (result["status"], result["warnings"]) == ("applied", [])
    assert (followed, y_on_netconfd(), costs_of(lab, "x", "y")) == ([3, 10], 10, [10, 10])
    assert "<cost>10</cost>" in get_config(manager, "y")["xml"]


def test_a_change_that_does_not_reach_the_network_is_taken_back(lab, manager, y_on_netconfd):
    result = push(manager, "x", "y", 10, timeout=1)
    assert result["status"] == "rolled-back"
    assert (y_on_netconfd(), costs_of(lab, "x", "y")) == (1, [1, 1])


def test_a_request_that_arrives_together_with_the_hello(manager, y_on_netconfd, monkeypatch):
    held = []

    def send(transport, message):
        held.append(frame(message.encode(), chunked=transport._chunked))
        if "hello" not in message:
            transport._channel.sendall(b"".join(held))
            held.clear()

    monkeypatch.setattr(Transport, "send", send)
    assert "<cost>1</cost>" in get_config(manager, "y")["xml"]


def test_it_undoes_every_step_when_our_session_is_lost(manager, y_on_netconfd):
    config = manager.config
    editor = Editor(config.router("y"), config.netconf_known_hosts, {"eth0": "ospf"}, print)
    editor.lock()
    editor.read()
    for cost in (3, 10):
        editor.write({"eth0": cost}, revert_after=600)
    assert y_on_netconfd() == 10
    editor.session._transport.close()
    wait_for(lambda: y_on_netconfd() == 1, "netconfd to revert", timeout=20)
