"""Network namespaces joined only to one another, so that no packet can reach a real network."""

import ctypes
import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support import needs

_CLONE_NEWNET = 0x40000000

# Runs when its input closes, which also happens if the test process is killed.
_JANITOR = """
ip=$1 owner=$2 folder=$3
for space in $(cat); do
    for pid in $("$ip" netns pids "$space"); do
        [ "$pid" = "$owner" ] || kill -KILL "$pid"
    done
    "$ip" netns delete "$space"
done
rm -rf "$folder"
"""

_SYSCTLS = {
    "ipv4/ip_forward": 1,
    "ipv4/icmp_ratelimit": 0,
    "ipv4/conf/all/rp_filter": 0,
    "ipv4/conf/default/rp_filter": 0,
    "ipv4/conf/all/send_redirects": 0,
    "ipv4/conf/default/send_redirects": 0,
    "ipv6/conf/all/forwarding": 1,
    "ipv6/conf/default/accept_dad": 0,
    "ipv6/icmp/ratelimit": 0,
}


def _checked(done):
    assert done.returncode == 0, f"{done.args} failed:\n{done.stdout}{done.stderr}"
    return done


def _join(handle):
    if ctypes.CDLL(None, use_errno=True).setns(handle.fileno(), _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "setns failed")


class Namespace:
    def __init__(self, name):
        self.name = name
        self.processes = []

    def command(self, argv):
        """`argv`, wrapped so that it runs in here."""
        return [needs.program("ip"), "netns", "exec", self.name, *map(str, argv)]

    def run(self, argv, check=False, timeout=180, **options):
        done = subprocess.run(
            self.command(argv), capture_output=True, text=True, timeout=timeout, **options
        )
        return _checked(done) if check else done

    def start(self, argv, **options):
        """A process that ends, at the latest, with the namespace."""
        options.setdefault("stdin", subprocess.DEVNULL)
        self.processes.append(subprocess.Popen(self.command(argv), **options))
        return self.processes[-1]

    def ip(self, *lines):
        """Run each line as the arguments of `ip`, and return what they print."""
        argv = [needs.program("ip"), "-netns", self.name, "-batch", "-"]
        done = subprocess.run(argv, input="\n".join(lines) + "\n", capture_output=True, text=True)
        return _checked(done).stdout

    def python(self, code, *arguments, **options):
        return self.run([sys.executable, "-c", code, *arguments], **options)

    def netmgr(self, *arguments, **options):
        return self.run([Path(sys.executable).with_name("netmgr"), *arguments], **options)

    @contextmanager
    def entered(self):
        """Move this thread in. Sockets, threads and processes that it makes meanwhile stay."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as here:
            _join(here)
            try:
                yield self
            finally:
                _join(home)

    def bring_up(self, interface, addresses=None):
        listed = [addresses] if isinstance(addresses, str) else addresses or []
        self.ip(
            *(f"address add {address} dev {interface}" for address in listed),
            f"link set {interface} up",
        )


class Namespaces:
    """A context manager. Its namespaces, their processes and `folder` go when it ends."""

    def __init__(self):
        needs.root()
        self._prefix = f"netmgr-{secrets.token_hex(4)}"
        self._spaces = []
        self._switch = None
        self._ports = 0
        # Not pytest's tmp_path: the path of a Unix socket must be short.
        self.folder = Path(tempfile.mkdtemp(prefix="netmgr-", dir="/tmp"))
        self._janitor = subprocess.Popen(
            ["sh", "-c", _JANITOR, "janitor", needs.program("ip"), str(os.getpid()), self.folder],
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()

    def close(self):
        self._janitor.stdin.close()
        self._janitor.wait()
        for space in self._spaces:
            for process in space.processes:
                process.kill()
                process.wait()

    def add(self, label):
        space = Namespace(f"{self._prefix}-{label}")
        print(space.name, file=self._janitor.stdin, flush=True)
        argv = [needs.program("ip"), "netns", "add", space.name]
        made = subprocess.run(argv, capture_output=True, text=True)
        if made.returncode:
            needs.missing(f"network namespaces ({made.stderr.strip()})")
        self._spaces.append(space)
        with space.entered():
            for key, value in _SYSCTLS.items():
                setting = Path("/proc/sys/net", key)
                if setting.exists():
                    setting.write_text(str(value))
        space.bring_up("lo")
        return space

    def link(self, a, a_interface, a_addresses, b, b_interface, b_addresses):
        """A cable. Addresses are one with its length, a list of them, or None."""
        a.ip(f"link add {a_interface} type veth peer name {b_interface} netns {b.name}")
        a.bring_up(a_interface, a_addresses)
        b.bring_up(b_interface, b_addresses)

    def lan(self, members):
        """Join each (namespace, interface, addresses) to a new bridge, and return its name."""
        self._switch = self._switch or self.add("switch")
        bridge = self._next_port("lan")
        self._switch.ip(f"link add {bridge} type bridge mcast_snooping 0", f"link set {bridge} up")
        for member in members:
            self.attach(bridge, *member)
        return bridge

    def attach(self, bridge, space, interface, addresses):
        port = self._next_port("port")
        self.link(space, interface, addresses, self._switch, port, None)
        self._switch.ip(f"link set {port} master {bridge}")

    def _next_port(self, kind):
        self._ports += 1
        return f"{kind}{self._ports}"
