"""An emulated router and FRR's ripd or BIRD, joined by a TAP device inside a namespace."""

import pytest

from tests.support.frr import FrrNetwork
from tests.support.labs import running_lab
from tests.support.netns import Namespaces
from tests.support.outsiders import Bird
from tests.support.waiting import wait_for

KEY_CHAIN = "key chain lab\nkey 1\nkey-string sesame\nexit\nexit\n"
MODES = {
    None: "",
    "simple": "ip rip authentication mode text\nip rip authentication string sesame",
    "md5": "ip rip authentication mode md5 auth-length rfc\nip rip authentication key-chain lab",
}


@pytest.fixture(scope="module")
def frr():
    with FrrNetwork() as network:
        config = KEY_CHAIN + "router rip\nredistribute static\nexit\n"
        for number, lines in enumerate(MODES.values()):
            config += f"interface tap{number}\n{lines}\nexit\n"
        router = network.router("frr", protocols=("rip",), config=config)
        for number in range(len(MODES)):
            router.space.ip(f"tuntap add tap{number} mode tap")
            router.space.bring_up(f"tap{number}", f"10.9.{number}.1/24")
        network.start()
        yield router


@pytest.mark.parametrize(("number", "algorithm"), list(enumerate(MODES)))
def test_routes_flow_both_ways_and_are_withdrawn(frr, number, algorithm):
    ours, far, theirs = f"10.9.{number}.2", f"10.8.{number}.0/24", f"10.7.{number}.0/24"
    border = {"ends": ["a"], "tap": f"tap{number}", "subnet": f"10.9.{number}.0/24"}
    border["addresses"] = [ours]
    if algorithm:
        border["authentication"] = {"algorithm": algorithm, "key": "sesame"}
    topology = {
        "protocol": "rip",
        "rip": {"update_interval": 1, "timeout": 60},
        "routers": {"b": {"networks": [far]}},
        "links": [border, {"ends": ["a", "b"], "cost": 3}],
    }
    with frr.space.entered(), running_lab(topology) as lab:

        def metrics_at_b():
            return {route["prefix"]: route["metric"] for route in lab.routes("b")["routes"]}

        frr.configure(f"ip route {theirs} blackhole")
        assert wait_for(lambda: metrics_at_b().get(theirs), "FRR's route") == 4
        assert wait_for(lambda: frr.kernel_routes().get(far), "our route") == {ours}
        row = next(line for line in frr.vtysh("show ip rip").splitlines() if far in line)
        assert row.split()[3] == "5"

        frr.configure(f"no ip route {theirs} blackhole")
        wait_for(lambda: theirs not in metrics_at_b(), "FRR's withdrawal", timeout=25)
        lab.link("a", "b", up=False)
        wait_for(lambda: far not in frr.kernel_routes(), "our withdrawal", timeout=25)


def test_bird_accepts_each_hmac_and_is_accepted():
    sizes = [1, 256, 384, 512]
    config = "protocol static { ipv4; route 10.7.0.0/24 blackhole; }\nprotocol rip {\n"
    config += "ipv4 { import all; export all; };\n"
    for number, size in enumerate(sizes):
        key = f'password "sesame" {{ id 1; algorithm hmac sha{size}; }};'
        config += (
            f'interface "tap{number}" {{ update time 1; authentication cryptographic; {key} }};\n'
        )
    links = [
        {
            "ends": [f"r{number}"],
            "tap": f"tap{number}",
            "subnet": f"10.9.{number}.0/24",
            "authentication": {"algorithm": f"hmac-sha-{size}", "key": "sesame"},
        }
        for number, size in enumerate(sizes)
    ]
    with Namespaces() as spaces:
        bird = Bird(spaces, config + "}\n")
        with bird.space.entered(), running_lab({"protocol": "rip", "links": links}) as lab:
            for number in range(len(sizes)):
                bird.space.bring_up(f"tap{number}", f"10.9.{number}.2/24")
            bird.start()

            def all_hear_one_another():
                return all(
                    {"10.7.0.0/24", *(f"198.18.0.{n + 1}/32" for n in range(len(sizes)))}
                    <= {route["prefix"] for route in lab.routes(link["ends"][0])["routes"]}
                    for link in links
                )

            wait_for(all_hear_one_another, "routes to cross BIRD")
