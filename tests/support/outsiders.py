"""FRR or BIRD in a namespace, with a lab joined to it by TAP devices, and tshark to judge."""

import json
import subprocess
import time
from contextlib import contextmanager

from tests.support import needs
from tests.support.labs import running_lab
from tests.support.waiting import wait_for


def add_taps(space, count):
    """tapN is on 10.9.N.0/24, where the namespace has the first address."""
    for n in range(count):
        space.ip(f"tuntap add tap{n} mode tap")
        space.bring_up(f"tap{n}", f"10.9.{n}.1/24")


def tap_link(n, ends, **options):
    addresses = [f"10.9.{n}.{host}" for host in range(2, 2 + len(ends))]
    link = {"ends": ends, "tap": f"tap{n}", "subnet": f"10.9.{n}.0/24", "addresses": addresses}
    return link | options


@contextmanager
def lab_inside(space, topology, pcap):
    with space.entered(), running_lab(topology, pcap=str(pcap)) as lab:
        yield lab


def lab_route(lab, router, prefix):
    """(protocol, metric, next-hop addresses), or None."""
    for route in lab.routes(router)["routes"]:
        if route["prefix"] == prefix:
            hops = [hop["address"] for hop in route["next_hops"]]
            return route["protocol"], route["metric"], hops
    return None


def kernel_gateway(space, prefix):
    listed = space.run([needs.program("ip"), "-json", "route", "show", prefix], check=True).stdout
    return next((route.get("gateway") for route in json.loads(listed)), None)


def until_equal(look, expected, timeout=90):
    """Wait for `look()` to give what is expected, and failing that show what it gave."""
    deadline = time.monotonic() + timeout

    def agrees():
        found = look()
        assert found == expected or time.monotonic() < deadline, f"{found} is not {expected}"
        return found == expected

    wait_for(agrees, timeout=2 * timeout, interval=0.2)


def dissect(pcap, display_filter, *fields):
    """A line for each matching packet."""
    argv = [needs.program("tshark"), "-n", "-r", pcap, "-Y", display_filter]
    argv += ["-o", "ip.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE"]
    argv += ["-T", "fields", *(f"-e{field}" for field in fields)] if fields else []
    return subprocess.run(argv, capture_output=True, text=True, check=True).stdout.splitlines()


def faulty_packets(pcap):
    return dissect(pcap, '_ws.malformed || _ws.expert.severity == "Error"')


class Bird:
    def __init__(self, spaces, config):
        self.space = spaces.add("bird")
        self._socket, self._config = spaces.folder / "bird.ctl", spaces.folder / "bird.conf"
        self._config.write_text(
            "router id 10.255.0.1; protocol device { scan time 1; }\n"
            "protocol kernel { ipv4 { export all; }; }\n" + config
        )

    def start(self):
        bird = needs.program("bird")
        self.space.run([bird, "-p", "-c", self._config], check=True)
        self.space.start([bird, "-f", "-c", self._config, "-s", self._socket])
        wait_for(self._socket.exists, "BIRD to start")

    def ask(self, command):
        argv = [needs.program("birdc"), "-s", self._socket, *command.split()]
        return self.space.run(argv, check=True).stdout
