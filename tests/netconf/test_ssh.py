"""The server behind real SSH, with paramiko, ncclient and OpenSSH as clients."""

import logging
import socket
import stat
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import paramiko
import pytest
from ncclient.transport.errors import AuthenticationError, TransportError

from netmgr.errors import FileError, InputError
from netmgr_agents.netconf import listener, ssh
from netmgr_agents.netconf.credentials import create_credentials
from netmgr_agents.netconf.framing import MAX_MESSAGE
from netmgr_agents.netconf.listener import Listener
from tests.support import needs
from tests.support.netconf import BASE, LoopThread, cost_xml, hello, ospf_config, rpc, serving
from tests.support.waiting import free_port, wait_for

GET = "<get-config><source><running/></source></get-config>"


@pytest.fixture
def served(tmp_path):
    with serving(tmp_path, {"r": ospf_config({"eth0": 1})}) as servers:
        yield servers["r"]


@contextmanager
def transport_to(served):
    with paramiko.Transport(("127.0.0.1", served.port)) as transport:
        transport.connect(username="netmgr", password=served.credentials.password)
        yield transport


def try_a_cost(session, **commit):
    session.edit_config(f'<config xmlns="{BASE}">{cost_xml("eth0", 5)}</config>')
    session.commit(confirmed=True, **commit)


def test_credentials_are_private_and_kept(tmp_path):
    first = create_credentials(tmp_path / "lab")
    first.write_known_hosts("127.0.0.1", [830])
    files = {path: path.read_bytes() for path in first.folder.iterdir()}
    assert {stat.S_IMODE(path.stat().st_mode) for path in files} == {0o600}
    assert stat.S_IMODE(first.folder.stat().st_mode) == 0o700
    assert create_credentials(tmp_path / "lab") == first
    assert {path: path.read_bytes() for path in first.folder.iterdir()} == files
    assert create_credentials(tmp_path / "other").password != first.password
    assert first.password not in repr((first, first.logins))
    first.client_key_file.write_text("damaged")
    with pytest.raises(FileError, match=r"client_key.*Delete it"):
        create_credentials(tmp_path / "lab")


def test_only_the_right_user_with_the_right_key_or_password_gets_in(served, tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "netmgr_agents")
    password, stranger = served.credentials.password, create_credentials(tmp_path / "stranger")
    for right in ({}, {"key_filename": None, "password": password}):
        with served.connect(**right) as session:
            assert "<cost>1</cost>" in session.get_config("running").xml
    for wrong in (
        {"key_filename": str(stranger.client_key_file)},
        {"key_filename": None, "password": stranger.password},
        {"username": "root", "password": password},
    ):
        with pytest.raises(AuthenticationError):
            served.connect(**wrong)
    assert "a wrong password" in caplog.text
    assert password not in caplog.text


def test_openssh_verifies_the_host_key_and_gets_all_answers_to_a_piped_file(served):
    credentials = served.credentials
    options = [f"UserKnownHostsFile={credentials.known_hosts_file}", "StrictHostKeyChecking=yes"]
    options += ["BatchMode=yes", "IdentityAgent=none", "IdentitiesOnly=yes"]
    argv = [needs.program("ssh"), "-F", "none", *(f"-o{option}" for option in options)]
    argv += ["-i", credentials.client_key_file, "-p", str(served.port), "-s", "netmgr@127.0.0.1"]
    requests = [rpc(GET), rpc(" " * MAX_MESSAGE), b"<junk", *[rpc(GET)] * 300]
    piped = hello("1.0") + b"".join(request + b"]]>]]>\n" for request in requests)
    done = subprocess.run([*argv, "netconf"], input=piped, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert [done.stdout.count(w) for w in (b"<cost>1<", b"too-big", b"<rpc-error>")] == [301, 1, 2]


def test_nothing_but_netconf_is_offered(served):
    with transport_to(served) as transport, socket.create_server(("127.0.0.1", 0)) as ours:
        for ask in (
            lambda: transport.open_session().invoke_shell(),
            lambda: transport.open_session().exec_command("true"),
            lambda: transport.open_session().invoke_subsystem("sftp"),
            lambda: transport.open_channel("direct-tcpip", ours.getsockname(), ("127.0.0.1", 1)),
            lambda: transport.request_port_forward("127.0.0.1", free_port()),
        ):
            with pytest.raises(paramiko.SSHException):
                ask()
        assert transport.is_active()


def test_sessions_and_connections_are_limited(served, monkeypatch):
    monkeypatch.setattr(listener, "MAX_CONNECTIONS", 1)
    with transport_to(served) as transport:
        channels = [transport.open_session() for _ in range(ssh.MAX_SESSIONS)]
        with pytest.raises(paramiko.ChannelException):
            transport.open_session()
        with socket.create_connection(("127.0.0.1", served.port), 60) as one_more:
            assert one_more.recv(1) == b""
        channels[0].invoke_subsystem("netconf")
        assert channels[0].recv(5) == b"<?xml"


def test_a_client_that_never_says_hello_is_dropped(served, monkeypatch):
    with transport_to(served) as transport:
        monkeypatch.setattr(ssh, "LOGIN_TIMEOUT", 0.1)
        channel = transport.open_session()
        channel.invoke_subsystem("netconf")
        assert channel.makefile("rb").read().endswith(b"</hello>]]>]]>")
        wait_for(lambda: not served.listener.server.sessions, "the session to end")


def test_a_cut_connection_frees_its_lock_and_undoes_its_commit(served):
    session = served.connect()
    session.lock("running")
    try_a_cost(session)
    assert served.cost("eth0") == 5
    session._session._transport.sock.shutdown(socket.SHUT_RDWR)
    wait_for(lambda: served.cost("eth0") == 1, "the commit to be undone")
    with served.connect() as other:
        assert other.lock("running").ok


def test_the_timer_undoes_a_commit_with_nobody_connected(served):
    writes = []
    served.backend.on_write = writes.append
    with served.connect() as session:
        try_a_cost(session, timeout="1", persist="p")
    wait_for(lambda: len(writes) == 2 and served.cost("eth0") == 1, "the commit to be undone")


def test_kill_session_closes_the_victims_channel(served):
    victim = served.connect()
    with served.connect() as killer:
        killer.kill_session(victim.session_id)
    wait_for(lambda: not victim.connected, "the victim to be hung up on")


def test_a_power_cut_in_the_middle_of_a_commit_undoes_it(served):
    served.backend.stall, writes = threading.Event(), []
    served.backend.on_write = writes.append
    with ThreadPoolExecutor(1) as pool:
        committing = pool.submit(try_a_cost, served.connect(), persist="p")
        wait_for(lambda: writes, "the commit to begin")
        served.stop()
        with pytest.raises((TransportError, OSError)):
            committing.result()
    served.backend.stall.set()
    served.start()
    with served.connect() as session:
        assert "<cost>1</cost>" in session.get_config("running").xml
    assert len(writes) == 2


def test_a_port_in_use_is_a_clear_error(served):
    second = Listener(served.listener.server, served.credentials.logins)
    with LoopThread() as loop, pytest.raises(InputError, match=f"port {served.port}.*in use"):
        loop.run(second.start(port=served.port))
