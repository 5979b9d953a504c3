import logging
import random
import subprocess

import paramiko
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netmgr.configure.access import HIDDEN, read_configuration, try_access
from netmgr.configure.errors import (
    HostKeyError,
    LoginError,
    RequestRefusedError,
    SessionLostError,
)
from netmgr.configure.framing import Deframer, FramingError, frame
from netmgr.configure.session import Session
from tests.configure.scripted import OK, PASSWORD, SILENCE, host_key, private_key_text, rpc_error
from tests.support.needs import program
from tests.support.waiting import free_port


def commit(router, known_hosts, reply, **settings):
    """The warnings, if the commit passes."""
    router.quirks["commit"], warnings = lambda usual: reply, []
    with Session(router.settings(**settings), known_hosts, warnings.append) as session:
        session.do("<commit/>", "the commit")
    return warnings


def test_an_unknown_host_key_gets_no_password_and_the_cure_works(scripted, tmp_path):
    router, missing = scripted(), tmp_path / "none"
    with pytest.raises(HostKeyError, match=r"a's host key \(ssh-ed25519 SHA256:") as refusal:
        Session(router.settings(), missing)
    assert router.log == []
    missing.write_text(refusal.value.cure.partition("add this line: ")[2])
    Session(router.settings(), missing).close()


def test_a_changed_host_key_is_told_apart_and_the_cure_works(scripted, known_hosts):
    router = scripted()
    router.host_keys = [host_key("new")]
    with pytest.raises(HostKeyError, match="has changed") as refusal:
        Session(router.settings(), known_hosts)
    assert router.log == []
    program("ssh-keygen")
    subprocess.run(refusal.value.cure.split("`")[1], shell=True, check=True, capture_output=True)
    assert known_hosts.read_text() == ""


def test_a_revoked_key_is_refused(scripted, known_hosts):
    router = scripted()
    known_hosts.write_text(known_hosts.read_text() + "@revoked " + router.known_hosts_line())
    with pytest.raises(HostKeyError, match="revoked"):
        Session(router.settings(), known_hosts)


def test_known_hosts_may_be_hashed_and_untidy_and_know_any_one_of_the_keys(scripted, known_hosts):
    router, rsa = scripted(), paramiko.RSAKey.generate(2048)
    router.host_keys.append(rsa)
    host, _, key = router.known_hosts_line(rsa).partition(" ")
    lines = ["# routers", "nonsense", "@odd a b c", f"{paramiko.HostKeys.hash_host(host)} {key}"]
    known_hosts.write_text("\r\n".join(lines), encoding="utf-8-sig")
    Session(router.settings(), known_hosts).close()


def test_a_wrong_password_is_not_repeated_in_the_message(scripted, known_hosts):
    with pytest.raises(LoginError, match="a refused the NETCONF login of 'ops'") as refusal:
        Session(scripted().settings(password="hunter2"), known_hosts)
    assert "hunter2" not in str(refusal.value)


def test_login_by_a_key_with_a_passphrase(scripted, known_hosts, tmp_path):
    router, path = scripted(), tmp_path / "key"
    path.write_text(private_key_text("open"))
    router.client_key = paramiko.PKey.from_path(path, b"open")
    by_key = {"password": None, "key_file": path}
    Session(router.settings(**by_key, key_passphrase="open"), known_hosts).close()
    with pytest.raises(LoginError, match="key_passphrase"):
        Session(router.settings(**by_key), known_hosts)
    path.unlink()
    with pytest.raises(LoginError, match="cannot be read"):
        Session(router.settings(**by_key), known_hosts)


def test_a_closed_port_and_plain_ssh_are_explained(scripted, known_hosts):
    router = scripted()
    assert "refused" in try_access(router.settings(port=free_port()), known_hosts).problem
    router.offers_netconf = False
    assert (
        "SSH answers there, but not NETCONF" in try_access(router.settings(), known_hosts).problem
    )


def test_access_tells_the_dialect_and_what_is_weak_and_takes_no_lock(scripted, known_hosts):
    router = scripted(sample="ios-xe", capabilities=["writable-running:1.0"])
    access = try_access(router.settings(), known_hosts)
    assert (access.problem, access.dialect) == ("", "ios-xe")
    assert "no candidate datastore" in access.weakness
    assert "lock" not in router.log
    assert "written" in try_access(scripted(capabilities=[]).settings(), known_hosts).problem


@pytest.mark.parametrize(
    "reply",
    [
        rpc_error("mind this", "warning") + rpc_error("no room"),
        rpc_error("no room", attributes=' xmlns=""'),
        rpc_error("no room", attributes=' xmlns="urn:vendor"') + OK,
        f"<commit-results>{rpc_error('no room')}</commit-results>{OK}",
    ],
    ids=["after a warning", "in no namespace", "beside ok", "nested"],
)
def test_every_error_is_seen(scripted, known_hosts, reply):
    with pytest.raises(RequestRefusedError, match="a refused the commit: no room"):
        commit(scripted(), known_hosts, reply)


@pytest.mark.parametrize("reply", ["", "<fine/>", rpc_error("hm", "warning")])
def test_only_a_real_ok_is_success(scripted, known_hosts, reply):
    with pytest.raises(RequestRefusedError, match="<ok/>"):
        commit(scripted(), known_hosts, reply)


def test_warnings_on_a_good_commit_are_shown(scripted, known_hosts):
    warnings = commit(scripted(), known_hosts, rpc_error("licence ends", "warning") + OK)
    assert warnings == ["a warns, on the commit: licence ends"]


@pytest.mark.parametrize("capabilities", [["base:1.1"], []], ids=["chunked", "delimited"])
def test_characters_that_straddle_reads_and_chunks(scripted, known_hosts, capabilities):
    router = scripted(capabilities=capabilities)
    router.trickles = True
    warnings = commit(router, known_hosts, rpc_error("Zürich → 東京 🙂", "warning") + OK)
    assert warnings == ["a warns, on the commit: Zürich → 東京 🙂"]


def test_silence_ends_the_session(scripted, known_hosts):
    router = scripted()
    router.quirks["commit"] = lambda usual: SILENCE
    session = Session(router.settings(), known_hosts)
    session.settings = session.settings.model_copy(update={"timeout": 0.2})
    with pytest.raises(SessionLostError, match=r"did not answer the commit within 0\.2 s"):
        session.do("<commit/>", "the commit")
    assert not session.connected


@pytest.mark.parametrize("reply", [b"% Invalid input", b"<rpc-reply/>", "<ok>", "&ghost;"])
def test_nonsense_ends_the_session_at_once(scripted, known_hosts, reply):
    with pytest.raises(SessionLostError, match=r"ended during|bad XML"):
        commit(scripted(), known_hosts, reply)


def test_secrets_stay_out_of_the_configuration_and_the_log(scripted, known_hosts, caplog):
    router = scripted()
    router.quirks["get-config"] = lambda usual: (
        "<data><user><name>ops</name><encrypted-password>S1</encrypted-password></user>"
        "<community><name>S2</name></community><key><key-id>7</key-id><value>S3</value></key></data>"
    )
    with caplog.at_level(logging.DEBUG):
        shown = read_configuration(router.settings(), known_hosts)
    assert shown.count(HIDDEN) == 3
    assert ">ops<" in shown and ">7<" in shown
    assert not any(secret in shown + caplog.text for secret in ("S1<", "S2<", "S3<", PASSWORD))
    assert ">S3<" in read_configuration(router.settings(), known_hosts, secrets=True)


def in_pieces(data, chance):
    cuts = sorted(chance.choices(range(len(data) + 1), k=chance.randint(0, 12)))
    return [data[start:end] for start, end in zip([0, *cuts], [*cuts, len(data)], strict=True)]


@given(st.lists(st.binary(min_size=1), max_size=4), st.booleans(), st.randoms())
def test_messages_survive_any_split(messages, chunked, chance):
    messages = [each for each in messages if chunked or b"]" not in each]
    deframer = Deframer()
    pieces = in_pieces(b"".join(frame(each, chunked=chunked) for each in messages), chance)
    assert [each for piece in pieces for each in deframer.feed(piece, chunked=chunked)] == messages


def test_fuzzed_framing_gives_only_our_error():
    chance, refused = random.Random(1), 0
    words = [b"\n", b"#", b"##", b"\n#", b"0", b"3", b"99999999999", b"abc", b"\xff", b"]]>]]>"]
    for _ in range(3000):
        deframer, chunked = Deframer(limit=40), chance.random() < 0.8
        try:
            for piece in in_pieces(b"".join(chance.choices(words, k=12)), chance):
                list(deframer.feed(piece, chunked=chunked))
        except FramingError:
            refused += 1
    assert 0 < refused < 3000


def test_an_oversized_chunk_is_refused_before_it_arrives():
    with pytest.raises(FramingError, match="more than"):
        list(Deframer().feed(b"\n#4000000000\n", chunked=True))
