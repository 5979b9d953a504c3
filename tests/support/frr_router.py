"""One Linux router: FRR's daemons and net-snmp's snmpd in a namespace."""

import json
import os
import socket
import subprocess
from dataclasses import dataclass
from ipaddress import IPv4Network

from tests.support import needs
from tests.support.waiting import wait_for

COMMUNITY = "public"
_WRITE_COMMUNITY = "harness"
_CACHE_TIMEOUT = "1.3.6.1.4.1.8072.1.5.3.1.2"  # nsCacheTimeout, indexed by a table's OID
# FRR keeps state under these two, whatever its options say.
_PRIVATE_STATE = 'mount --bind "$0" /var/tmp && mount --bind "$0" /run/frr; exec "$@"'


@dataclass
class Port:
    name: str
    address: str | None
    subnet: str | None
    address6: str | None = None
    in_ospf: bool = False


class FrrRouter:
    def __init__(self, name, number, space, folder):
        self.name = name
        self.space = space
        self.folder = folder
        self.loopback = f"10.255.0.{number}"
        self.host = f"192.0.2.{number + 1}"
        self.protocols = ("ospf",)
        self.loopback_area = None  # by default its lowest area
        self.areas = set()
        self.ports = []
        self.interface_config = []
        self.config = []
        self.snmpd_config = []
        self.processes = {}
        folder.mkdir()
        (folder / "vtysh.conf").touch()
        space.ip(f"address add {self.loopback}/32 dev lo")

    @property
    def vtysh_command(self):
        folder = str(self.folder)
        return [needs.program("vtysh"), "--vty_socket", folder, "--config_dir", folder]

    def vtysh(self, *commands):
        argv = [word for command in commands for word in ("-c", command)]
        return self.space.run([*self.vtysh_command, *argv], check=True).stdout

    def configure(self, *lines):
        return self.vtysh("configure terminal", *"\n".join(lines).strip().splitlines())

    def json(self, command):
        """The answer to a `show ... json`, asked on the daemon's socket: vtysh is slow to start."""
        words = command.split()
        daemon = "ospfd" if "ospf" in words[:3] else "bgpd" if "bgp" in words[:3] else "zebra"
        with socket.socket(socket.AF_UNIX) as vty:
            vty.settimeout(60)
            vty.connect(str(self.folder / f"{daemon}.vty"))
            vty.sendall(command.encode() + b"\0")
            reply = b""
            while reply[-4:-1] != b"\0\0\0":
                received = vty.recv(1 << 16)
                assert received, f"{daemon} on {self.name} hung up"
                reply += received
        return json.loads(reply[:-4].strip() or "{}")

    def kernel_routes(self):
        """{prefix: set of next-hop addresses}, for IPv4."""
        listed = self.space.run([needs.program("ip"), "-json", "route"], check=True).stdout
        return {
            str(IPv4Network(route["dst"].replace("default", "0.0.0.0/0"))): {
                hop["gateway"] for hop in route.get("nexthops", [route]) if "gateway" in hop
            }
            for route in json.loads(listed)
        }

    def snmp(self, tool, *arguments, community=COMMUNITY):
        argv = [needs.program(tool), "-v2c", "-c", community, "-m", "", "-On", "-t", "5"]
        return self.space.run([*argv, "127.0.0.1", *arguments]).stdout

    def start_snmpd(self):
        agentx = f"agentXSocket {self.folder}/agentx"
        lines = ["master agentx", agentx, "agentXTimeout 20", f"sysName {self.name}"]
        lines += [f"rocommunity {COMMUNITY}", f"rwcommunity {_WRITE_COMMUNITY} 127.0.0.1"]
        (self.folder / "snmpd.cfg").write_text("\n".join([*lines, *self.snmpd_config, ""]))
        (self.folder / "frr.conf").write_text(f"{agentx}\nagentxPingInterval 1\n")
        options = ["-f", "-Le", "-C", "-c", self.folder / "snmpd.cfg", "-I", "-smux"]
        self._spawn("snmpd", [needs.program("snmpd"), *options, "udp:161"])

    def set_cache_time(self, seconds):
        """For how long snmpd may serve old routes, addresses and interface states."""
        listed = self.snmp("snmpbulkwalk", _CACHE_TIMEOUT)
        names = [line.split()[0] for line in listed.splitlines()]
        tables = (f".{_CACHE_TIMEOUT}.1.3.6.1.2.1.4.", f".{_CACHE_TIMEOUT}.1.3.6.1.2.1.2.2")
        words = [w for name in names if name.startswith(tables) for w in (name, "i", str(seconds))]
        assert self.snmp("snmpset", *words, community=_WRITE_COMMUNITY), self.log("snmpd")

    def start_zebra(self):
        wait_for((self.folder / "agentx").exists, f"snmpd on {self.name}")
        self._start_daemon("zebra")

    def start_protocols(self):
        wait_for((self.folder / "zebra.vty").exists, f"zebra on {self.name}")
        self._start_daemon("staticd")
        for protocol in self.protocols:
            self._start_daemon(f"{protocol}d", agentx=protocol in ("ospf", "rip", "bgp"))

    def load_config(self):
        for daemon in ("static", *self.protocols):
            wait_for((self.folder / f"{daemon}d.vty").exists, f"{daemon}d on {self.name}")
        (self.folder / "startup").write_text("\n".join([*self._startup(), ""]))
        self.space.run([*self.vtysh_command, "-f", self.folder / "startup"], check=True)

    def stop(self, daemon):
        """End one daemon, such as "snmpd" or "ospfd"."""
        process = self.processes.pop(daemon)
        process.kill()
        process.wait()

    def log(self, daemon):
        return (self.folder / f"{daemon}.log").read_text()

    def _startup(self):
        if "ospf" in self.protocols:
            yield from ("router ospf", f"ospf router-id {self.loopback}")
            yield from ("timers throttle spf 0 50 200", "timers throttle lsa all 0")
            yield from ("timers lsa min-arrival 0", "exit")
            area = min(self.areas, default=0) if self.loopback_area is None else self.loopback_area
            yield from ("interface lo", f"ip ospf area {area}", "exit")
        if "rip" in self.protocols:
            yield from ("router rip", "version 2", "timers basic 5 30 10")
            yield from ("network 10.0.0.0/8", "exit")
        yield from self.interface_config
        yield from self.config

    def _start_daemon(self, daemon, agentx=False):
        boot = self.folder / f"{daemon}.boot"
        boot.write_text("agentx\n" if agentx else "")
        options = ["-u", "root", "-g", "frrvty", "-P", "0", "-f", boot, "--log", "stdout"]
        options += ["-i", self.folder / f"{daemon}.pid", "-z", self.folder / "zserv"]
        options += ["--vty_socket", self.folder, *(["-M", "snmp"] if agentx else [])]
        self._spawn(
            daemon, ["sh", "-c", _PRIVATE_STATE, self.folder, needs.program(daemon), *options]
        )

    def _spawn(self, name, argv):
        state = {"SNMPCONFPATH": str(self.folder), "SNMP_PERSISTENT_DIR": f"{self.folder}/snmp"}
        with open(self.folder / f"{name}.log", "a") as log:
            self.processes[name] = self.space.start(
                argv, stdout=log, stderr=subprocess.STDOUT, env=os.environ | state | {"MIBS": ""}
            )
