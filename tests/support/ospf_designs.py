"""Seeded random OSPF networks of several areas, to build from FRR or as a lab."""

from dataclasses import dataclass, field, replace
from random import Random

_REDISTRIBUTE = "redistribute static route-map out"


@dataclass
class Segment:
    ends: list[str]  # more than two make a LAN
    costs: list[int]
    area: int


@dataclass
class External:
    router: str
    prefix: str
    metric: int
    type: int
    via_segment: int | None = None  # to a host there, which gives it a forwarding address


@dataclass
class Design:
    homes: dict[str, int] = field(default_factory=dict)  # the area of each router's loopback
    segments: list[Segment] = field(default_factory=list)
    kinds: dict[int, str] = field(default_factory=dict)  # normal, stub, totally-stub or nssa
    networks: list[tuple[str, str]] = field(default_factory=list)  # router, prefix: in its home
    ranges: dict[int, str] = field(default_factory=dict)
    externals: list[External] = field(default_factory=list)
    virtual_links: list[tuple[str, str, int]] = field(default_factory=list)

    def areas_of(self, router):
        return {segment.area for segment in self.segments if router in segment.ends}

    def with_two_offers(self):
        """Of three routers that offer one prefix, FRR 8.4's choice depends on their order."""
        kept = []
        for external in self.externals:
            if sum(other.prefix == external.prefix for other in kept) < 2:
                kept.append(external)
        return replace(self, externals=kept)

    def topology(self):
        """What a lab's topology file would hold."""
        assert not self.virtual_links and "nssa" not in self.kinds.values()
        areas = {
            area: {"stub": kind != "normal", "summaries": kind != "totally-stub"}
            | {"ranges": [self.ranges[area]] if area in self.ranges else []}
            for area, kind in self.kinds.items()
        }
        routers = {
            name: {
                "area": home,
                "networks": [prefix for router, prefix in self.networks if router == name],
                "static": [
                    {"prefix": x.prefix, "discard": True}
                    for x in self.externals
                    if x.router == name
                ],
                "externals": [
                    {"prefix": x.prefix, "metric": x.metric, "type": x.type}
                    for x in self.externals
                    if x.router == name
                ],
            }
            for name, home in self.homes.items()
        }
        links = [{"ends": x.ends, "cost": x.costs, "area": x.area} for x in self.segments]
        return {"name": "random", "ospf": {"areas": areas}, "routers": routers, "links": links}

    def build(self, network):
        """Describe it in a FrrNetwork. Returns the ports of each segment."""
        for name, home in self.homes.items():
            network.router(name).loopback_area = home
        ports = [
            network.link(*x.ends, cost=x.costs, area=x.area)
            if len(x.ends) == 2
            else network.lan(x.ends, cost=x.costs, area=x.area)
            for x in self.segments
        ]
        for name, prefix in self.networks:
            network.stub(name, area=self.homes[name], subnet=prefix)
        for name in self.homes:
            network.router(name, config="\n".join(self._frr_lines(name, network, ports)))
        return ports

    def finish(self, network):
        """Call once it has settled: FRR 8.4 floods type 4 LSAs over a virtual link, but leaves
        them out when the link first exchanges databases."""
        if self.virtual_links:
            for name in sorted({external.router for external in self.externals}):
                network[name].configure("router ospf", _REDISTRIBUTE)
            network.settle()

    def _frr_lines(self, name, network, ports):
        externals = [x for x in self.externals if x.router == name]
        for number, x in enumerate(externals, 1):
            target = "blackhole"
            if x.via_segment is not None:
                target = ports[x.via_segment][name].address.rpartition(".")[0] + ".200"
            yield f"ip route {x.prefix} {target}"
            yield f"ip prefix-list p{number} seq 5 permit {x.prefix}"
            yield from (f"route-map out permit {number}", f"match ip address prefix-list p{number}")
            yield from (f"set metric {x.metric}", f"set metric-type type-{x.type}", "exit")
        yield "router ospf"
        if externals and not self.virtual_links:
            yield _REDISTRIBUTE
        border = len(self.areas_of(name)) > 1
        for area in sorted(self.areas_of(name)):
            kind = self.kinds[area]
            if kind != "normal":
                word = "nssa" if kind == "nssa" else "stub"
                yield f"area {area} {word}{' no-summary' * (border and kind == 'totally-stub')}"
            if border and area in self.ranges:
                yield f"area {area} range {self.ranges[area]}"
        for *ends, area in self.virtual_links:
            if name in ends:
                other = network[ends[1 - ends.index(name)]].loopback
                yield f"area {area} virtual-link {other} hello-interval 1 retransmit-interval 3"
        yield "exit"


def random_design(seed, beyond_lab=False):
    """`beyond_lab` adds what only FRR has: NSSAs, virtual links and forwarding addresses."""
    chance, design = Random(seed), Design(kinds={0: "normal"})

    def add_routers(count, area):
        names = [f"r{len(design.homes) + number}" for number in range(1, count + 1)]
        design.homes.update(dict.fromkeys(names, area))
        return names

    def join(ends, area):
        # Few distinct costs, so that ties are common.
        design.segments.append(Segment(list(ends), [chance.randint(1, 4) for _ in ends], area))

    def connect(names, area):
        order = chance.sample(names, len(names))
        for place in range(1, len(order)):
            join([order[place], chance.choice(order[:place])], area)
        for _ in range(chance.randint(1, 2)):
            join(chance.sample(names, chance.choice([2, min(3, len(names))])), area)

    backbone = add_routers(chance.randint(3, 4), 0)
    connect(backbone, 0)
    kinds = ["normal", "stub", "totally-stub", *["nssa"] * 3 * beyond_lab]
    for area in (1, 2):
        # An NSSA's border routers would need type 4 LSAs from the start: see `finish`.
        choices = kinds[:3] if design.virtual_links else kinds
        design.kinds[area] = "normal" if area == 1 else chance.choice(choices)
        inner, borders = add_routers(2, area), chance.sample(backbone, chance.choice([1, 2, 2]))
        connect(inner + borders, area)
        design.networks += [
            (name, f"198.18.{64 + 4 * area + n}.0/24") for n, name in enumerate(inner)
        ]
        if area == 1 and beyond_lab and chance.random() < 0.5:
            design.virtual_links.append((borders[0], inner[0], 1))
            design.kinds[3] = "normal"
            join([inner[0], *add_routers(1, 3)], 3)
        elif chance.random() < 0.6:
            design.ranges[area] = f"198.18.{64 + 4 * area}.0/22"

    # Several routers offer each prefix, so that the order of preference matters.
    able = [name for name, home in design.homes.items() if design.kinds[home] in ("normal", "nssa")]
    for number in range(4):
        for name in chance.sample(able, chance.randint(1, 3)):
            lans = [n for n, x in enumerate(design.segments) if name in x.ends and len(x.ends) > 2]
            via = chance.choice(lans) if beyond_lab and lans and chance.random() < 0.6 else None
            prefix, metric = f"198.18.{128 + number}.0/24", chance.choice([10, 10, 12])
            design.externals.append(External(name, prefix, metric, chance.choice([1, 2]), via))
    return design
