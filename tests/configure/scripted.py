"""A small NETCONF server on paramiko that misbehaves on request. It shares no code with ours."""

import copy
import io
import socket
import threading
from contextlib import suppress
from functools import cache

import paramiko
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ed25519
from lxml import etree

from netmgr.config.routers import RouterConfig

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
USUAL = ("base:1.1", "candidate:1.0", "confirmed-commit:1.1", "validate:1.1")
OK = "<ok/>"
SILENCE = object()
PASSWORD = "sésame"


def private_key_text(passphrase=None):
    encryption = serialization.NoEncryption()
    if passphrase:
        builder = serialization.PrivateFormat.OpenSSH.encryption_builder()
        encryption = builder.kdf_rounds(1).build(passphrase.encode())
    key = ed25519.Ed25519PrivateKey.generate()
    form = serialization.Encoding.PEM, serialization.PrivateFormat.OpenSSH
    return key.private_bytes(*form, encryption).decode()


@cache
def host_key(which="usual"):
    return paramiko.Ed25519Key(file_obj=io.StringIO(private_key_text()))


def rpc_error(message, severity="error", tag="operation-failed", extra="", attributes=""):
    return (
        f"<rpc-error{attributes}><error-type>application</error-type><error-tag>{tag}</error-tag>"
        f"<error-severity>{severity}</error-severity><error-message>{message}</error-message>"
        f"{extra}</rpc-error>"
    )


def name_of(element):
    return etree.QName(element).localname


class _Logins(paramiko.ServerInterface):
    def __init__(self, router):
        self.router, self.subsystem = router, threading.Event()

    def get_allowed_auths(self, username):
        return "password,publickey"

    def check_auth_password(self, username, password):
        self.router.log.append("login")
        return paramiko.AUTH_SUCCESSFUL if password == PASSWORD else paramiko.AUTH_FAILED

    def check_auth_publickey(self, username, key):
        return paramiko.AUTH_SUCCESSFUL if key == self.router.client_key else paramiko.AUTH_FAILED

    def check_channel_request(self, kind, number):
        return paramiko.OPEN_SUCCEEDED

    def check_channel_subsystem_request(self, channel, name):
        self.subsystem.set()
        return self.router.offers_netconf


class ScriptedRouter:
    """`quirks[operation]` is given the usual behaviour as a function, and returns the reply's body.

    Like Junos, it keeps a confirmed commit pending when the session ends; `expire` is its timer.
    Like some others, it keeps its locks and a dirty candidate too, if `forgets_nothing` is set.
    """

    def __init__(self, name, config, models=(), capabilities=USUAL):
        self.name = name
        self.running = etree.fromstring(f'<data xmlns="{BASE}">{config}</data>')
        self.candidate, self.startup = copy.deepcopy(self.running), copy.deepcopy(self.running)
        self.capabilities = ["urn:ietf:params:netconf:base:1.0", *models] + [
            f"urn:ietf:params:netconf:{'' if each.startswith('base') else 'capability:'}{each}"
            for each in capabilities
        ]
        self.quirks, self.locks, self.log, self.requests = {}, {}, [], []
        self.before_pending = self.client_key = None
        self.host_keys = [host_key()]
        self.offers_netconf, self.trickles, self.forgets_nothing = True, False, False
        self._sessions = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def settings(self, **netconf):
        usual = {"port": self.port, "username": "ops", "password": PASSWORD}
        return RouterConfig(name=self.name, host="127.0.0.1", netconf=usual | netconf)

    def known_hosts_line(self, key=None):
        key = key or host_key()
        return f"[127.0.0.1]:{self.port} {key.get_name()} {key.get_base64()}\n"

    def values(self, leaf="cost"):
        return [element.text for element in self.running.iter(f"{{*}}{leaf}")]

    def expire(self):
        if self.before_pending is not None:
            self.running, self.before_pending = self.before_pending, None

    def hang_up(self):
        for transport in self._sessions:
            transport.close()

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.hang_up()

    def _accept(self):
        with suppress(OSError):
            while True:
                connection = self._listener.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._sessions.append(paramiko.Transport(connection))
                arguments = self._sessions[-1], len(self._sessions)
                threading.Thread(target=self._serve, args=arguments, daemon=True).start()

    def _serve(self, transport, number):
        with suppress(OSError, EOFError, paramiko.SSHException):
            for key in self.host_keys:
                transport.add_server_key(key)
            logins = _Logins(self)
            transport.start_server(server=logins)
            channel = transport.accept(60)
            if channel and logins.subsystem.wait(60) and self.offers_netconf:
                self._talk(channel, number)
        if not self.forgets_nothing:
            if self.locks.get("candidate") == number:
                self.candidate = copy.deepcopy(self.running)
            self.locks = {target: who for target, who in self.locks.items() if who != number}

    def _talk(self, channel, number):
        offered = "".join(f"<capability>{each}</capability>" for each in self.capabilities)
        hello = f"<capabilities>{offered}</capabilities><session-id>{number}</session-id>"
        channel.sendall(f'<hello xmlns="{BASE}">{hello}</hello>]]>]]>'.encode())
        chunked = "urn:ietf:params:netconf:base:1.1" in self.capabilities
        unread, end = b"", b"]]>]]>"
        while data := channel.recv(65536):
            unread += data
            while end in unread:
                message, _, unread = unread.partition(end)
                request = etree.fromstring(message[message.index(b"<") :])
                if name_of(request) == "hello":
                    end = b"\n##\n" if chunked else end
                elif (body := self._answer(request[0], number)) is not SILENCE:
                    start = f'<rpc-reply xmlns="{BASE}" message-id="{request.get("message-id")}">'
                    raw = body if isinstance(body, bytes) else f"{start}{body}</rpc-reply>".encode()
                    self._send(channel, raw, chunked)

    def _send(self, channel, reply, chunked):
        pieces = [reply[i : i + 1] for i in range(len(reply))] if self.trickles else [reply]
        for piece in pieces:
            channel.sendall(b"\n#%d\n%b" % (len(piece), piece) if chunked else piece)
        channel.sendall(b"\n##\n" if chunked else b"]]>]]>")

    def _answer(self, request, session):
        operation = name_of(request)
        self.log.append(operation)
        self.requests.append(request)

        def usual():
            handler = getattr(self, f"_on_{operation.replace('-', '_')}", lambda *_: None)
            return handler(request, session) or OK

        return self.quirks[operation](usual) if operation in self.quirks else usual()

    def _on_lock(self, request, session):
        holder = self.locks.setdefault(name_of(request[0][0]), session)
        if holder != session:
            info = f"<error-info><session-id>{holder}</session-id></error-info>"
            return rpc_error("Lock failed", tag="lock-denied", extra=info)
        return None

    def _on_unlock(self, request, session):
        del self.locks[name_of(request[0][0])]

    def _on_get_config(self, request, session):
        data = copy.deepcopy(getattr(self, name_of(request[0][0])))
        if (wanted := request.find("{*}filter")) is not None:
            _select(data, wanted)
        return etree.tostring(data, encoding="unicode")

    def _on_edit_config(self, request, session):
        config = request.find(f"{{{BASE}}}config")
        if config is None:
            return rpc_error("<config> is not in the base namespace", tag="unknown-element")
        if request.findtext("{*}test-option") != "test-only":
            _merge(getattr(self, name_of(request[0][0])), config)
        return None

    def _on_discard_changes(self, request, session):
        self.candidate = copy.deepcopy(self.running)

    def _on_commit(self, request, session):
        if request.find("{*}confirmed") is None:
            self.before_pending = None
        elif self.before_pending is None:
            self.before_pending = self.running
        self.running = copy.deepcopy(self.candidate)

    def _on_cancel_commit(self, request, session):
        self.expire()

    def _on_copy_config(self, request, session):
        self.startup = copy.deepcopy(self.running)


def _select(data, wanted):
    for child in list(data):
        pattern = wanted.find(child.tag)
        if pattern is None:
            data.remove(child)
        elif len(pattern):
            _select(child, pattern)


def _merge(target, edit):
    """Of several entries, the one is meant whose leaves agree with the edit's."""
    for change in edit:
        same = target.findall(change.tag)
        if len(same) > 1:
            leaves = [x for x in change if not len(x) and name_of(x) not in ("cost", "metric")]
            same = [e for e in same if all(e.findtext(x.tag) == x.text for x in leaves)]
        if change.get(f"{{{BASE}}}operation"):
            target.remove(same[0])
        elif not same:
            target.append(copy.deepcopy(change))
        elif len(change):
            _merge(same[0], change)
        else:
            same[0].text = change.text
