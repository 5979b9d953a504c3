"""Our NETCONF server for tests: on a back end that does as it is told, or with no socket."""

import asyncio
import threading
from contextlib import contextmanager
from itertools import count

from lxml import etree

from netmgr_agents.netconf import names
from netmgr_agents.netconf.backend import Backend
from netmgr_agents.netconf.credentials import create_credentials
from netmgr_agents.netconf.listener import Listener
from netmgr_agents.netconf.server import Server
from netmgr_yang import YangError

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"


def ospf_config(costs, area="0.0.0.0"):
    """A configuration with these interfaces in OSPF. A cost of None is left unset."""
    inside = [{"name": n} | ({} if cost is None else {"cost": cost}) for n, cost in costs.items()]
    ospf = {"areas": {"area": [{"area-id": area, "interfaces": {"interface": inside}}]}}
    return {
        names.INTERFACES: {"interface": [{"name": n, "type": names.ETHERNET} for n in costs]},
        names.ROUTING: names.instances([names.instance("ospf", ospf)]),
    }


class MemoryBackend(Backend):
    blocks = True

    def __init__(self, config):
        self.config = config
        self.refuse_check = None  # a reason, to refuse <validate> and <commit>
        self.refuse_write = None  # a reason, to refuse only when it comes to the change
        self.stall = None  # a threading.Event that each write waits for
        self.on_write = None

    def read(self):
        return self.config

    def check(self, config):
        if self.refuse_check:
            raise YangError("operation-failed", self.refuse_check)

    def write(self, config):
        if self.on_write:
            self.on_write(config)
        if stall := self.stall:
            stall.wait(200)
        if self.refuse_write:
            raise YangError("operation-failed", self.refuse_write)
        self.config = config

    def cost(self, interface):
        return names.ospf_interfaces(self.config)[interface].get("cost")


class LoopThread:
    """An event loop beside the test, whose clients block."""

    def __enter__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(200)

    def call(self, function, *arguments):
        async def called():
            return function(*arguments)

        return self.run(called())


def connect(port, credentials, **options):
    """An ncclient session, by key unless the options say otherwise."""
    from ncclient import manager

    usual = {
        "host": "127.0.0.1",
        "port": port,
        "username": credentials.username,
        "key_filename": str(credentials.client_key_file),
        "hostkey_verify": False,
        "allow_agent": False,
        "look_for_keys": False,
        "timeout": 60,
    }
    return manager.connect(**usual | options)


class Served:
    def __init__(self, loop, credentials, config):
        self.credentials = credentials
        self.backend = MemoryBackend(config)
        self.cost = self.backend.cost
        self.listener = Listener(Server(self.backend), credentials.logins)
        self._loop = loop
        loop.run(self.listener.start())
        self.port = self.listener.port

    def connect(self, **options):
        return connect(self.port, self.credentials, **options)

    def stop(self):
        """A power cut. It may be called from `on_write` too."""
        self._loop.call(self.listener.power_off)

    def start(self):
        self._loop.call(self.listener.power_on)

    def close(self):
        if self.backend.stall:
            self.backend.stall.set()
        self._loop.call(self.listener.close)
        self._loop.run(self.listener.wait_closed())


@contextmanager
def serving(folder, configs):
    """A server on loopback for each named configuration."""
    credentials = create_credentials(folder / "netconf")
    with LoopThread() as loop:
        servers = {name: Served(loop, credentials, config) for name, config in configs.items()}
        credentials.write_known_hosts("127.0.0.1", [each.port for each in servers.values()])
        try:
            yield servers
        finally:
            for server in servers.values():
                server.close()


def hello(*versions):
    offered = "".join(
        f"<capability>urn:ietf:params:netconf:base:{v}</capability>" for v in versions
    )
    return f'<hello xmlns="{BASE}"><capabilities>{offered}</capabilities></hello>]]>]]>'.encode()


def rpc(body, message_id=1):
    return f'<rpc xmlns="{BASE}" xmlns:nc="{BASE}" message-id="{message_id}">{body}</rpc>'.encode()


class Reply:
    def __init__(self, raw):
        self.raw = raw
        self.root = etree.fromstring(raw)
        self.ok = self.root.find(f"{{{BASE}}}ok") is not None
        self.data = self.root.find("{*}data")
        self.error = self.text("error-tag")

    def text(self, name):
        return self.root.findtext(f".//{{*}}{name}")

    def texts(self, name):
        return [element.text for element in self.root.iter(f"{{*}}{name}")]

    def __repr__(self):
        return self.raw.decode()


class DirectClient:
    """A session with a Server, with no SSH between."""

    def __init__(self, server, user="ops", version="1.1"):
        self.server = server
        self.hung_up = False
        self.session, self.greeting = server.open(user, "127.0.0.1", self._hang_up)
        self.id = self.session.client.session
        self._chunked = version == "1.1"
        self._ids = count(1)
        if version:
            assert self.feed(hello(version)) == []

    def _hang_up(self):
        self.hung_up = True

    def feed(self, data):
        self.session.deframer.feed(data)
        framed = filter(None, iter(lambda: self.server.respond(self.session), None))
        return [Reply(_unframe(each)) for each in framed]

    def send(self, message):
        chunk = b"\n#%d\n%b\n##\n" % (len(message), message)
        (reply,) = self.feed(chunk if self._chunked else message + b"]]>]]>")
        return reply

    def call(self, body):
        return self.send(rpc(body, next(self._ids)))

    def do(self, body):
        reply = self.call(body)
        assert reply.error is None, reply
        return reply

    def edit(self, config, target="running", options=""):
        where = f"<target><{target}/></target>"
        return self.call(f"<edit-config>{where}{options}<config>{config}</config></edit-config>")

    def get_config(self, source="running", subtree=None):
        wanted = "" if subtree is None else f"<filter>{subtree}</filter>"
        return self.do(f"<get-config><source><{source}/></source>{wanted}</get-config>")

    def lock(self, target, verb="lock"):
        return self.call(f"<{verb}><target><{target}/></target></{verb}>")

    def drop(self):
        self.server.end(self.session)


def _unframe(framed):
    if framed.endswith(b"]]>]]>"):
        return framed[:-6]
    _, size, rest = framed.split(b"\n", 2)
    assert rest[int(size[1:]) :] == b"\n##\n"
    return rest[:-4]


def interface_xml(name, inside, attributes=""):
    entry = f"<interface {attributes}><name>{name}</name>{inside}</interface>"
    return f'<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces">{entry}</interfaces>'


def protocol_xml(protocol, inside, name="main", attributes=""):
    if protocol == "static":
        unicast = "urn:ietf:params:xml:ns:yang:ietf-ipv4-unicast-routing"
        kind = "<type>static</type>"
        content = f'<static-routes><ipv4 xmlns="{unicast}">{inside}</ipv4></static-routes>'
    else:
        namespace = f"urn:netmgr:yang:{protocol}"
        identity = {"ospf": "ospfv2", "rip": "ripv2", "bgp": "bgp"}[protocol]
        kind = f'<type xmlns:p="{namespace}">p:{identity}</type>'
        content = f'<{protocol} xmlns="{namespace}">{inside}</{protocol}>'
    return (
        '<routing xmlns="urn:ietf:params:xml:ns:yang:ietf-routing"><control-plane-protocols>'
        f"<control-plane-protocol {attributes}>{kind}<name>{name}</name>{content}"
        "</control-plane-protocol></control-plane-protocols></routing>"
    )


def area_xml(inside, area="0.0.0.0"):
    return protocol_xml("ospf", f"<areas><area><area-id>{area}</area-id>{inside}</area></areas>")


def ospf_interface_xml(name, inside, area="0.0.0.0", attributes=""):
    entry = f"<interface {attributes}><name>{name}</name>{inside}</interface>"
    return area_xml(f"<interfaces>{entry}</interfaces>", area)


def cost_xml(name, cost, area="0.0.0.0"):
    return ospf_interface_xml(name, f"<cost>{cost}</cost>", area)
