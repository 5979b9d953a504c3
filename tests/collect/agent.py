"""A small v1 and v2c agent that shares no code with the product, and misbehaves on request."""

import socket
import threading
from bisect import bisect_right
from ipaddress import ip_address, ip_network

from netmgr.collect.poller import Poller
from netmgr.config.routers import RouterConfig
from netmgr.model.snapshot import Part, RouterState

GET, GET_NEXT, GET_BULK = 0xA0, 0xA1, 0xA5
END, NO_INSTANCE = b"\x82\x00", b"\x81\x00"
MIB_2 = "1.3.6.1.2.1"
INET = f"{MIB_2}.4.24.7.1"


def arcs(text):
    return tuple(map(int, text.split(".")))


def tlv(tag, content):
    size = bytes([len(content)]) if len(content) < 128 else b"\x82" + len(content).to_bytes(2)
    return bytes([tag]) + size + content


def number(value, tag=2):
    return tlv(tag, value.to_bytes(value.bit_length() // 8 + 1, signed=True))


def string(value):
    return tlv(4, value.encode() if isinstance(value, str) else value)


def address(text):
    return tlv(0x40, ip_address(text).packed)


def name(numbers):
    content = b""
    for arc in (40 * numbers[0] + numbers[1], *numbers[2:]):
        groups = [arc & 127]
        while arc := arc >> 7:
            groups.insert(0, arc & 127 | 128)
        content += bytes(groups)
    return tlv(6, content)


def split(data):
    """[(tag, content)]"""
    parts = []
    while data:
        extra = data[1] - 128 if data[1] > 127 else 0
        end = 2 + extra + (int.from_bytes(data[2 : 2 + extra]) if extra else data[1])
        parts.append((data[0], data[2 + extra : end]))
        data = data[end:]
    return parts


def numbers_in(content):
    found, arc = [], 0
    for byte in content:
        arc = arc << 7 | byte & 127
        if byte < 128:
            found.append(arc)
            arc = 0
    return (*divmod(found[0], 40), *found[1:])


def under(numbers, prefix):
    return numbers[: len(arcs(prefix))] == arcs(prefix)


class Mib(dict):
    """{OID as numbers: encoded value}"""

    def put(self, oid, value):
        encode = {int: number, str: string}.get(type(value), bytes)
        self[arcs(oid)] = encode(value)
        return self

    def row(self, entry, index, cells):
        for column, value in cells.items():
            self.put(f"{entry}.{column}.{index}", value)
        return self

    def drop(self, *prefixes):
        for key in [key for key in self if any(under(key, prefix) for prefix in prefixes)]:
            del self[key]
        return self

    def interface(self, index, label, own=None, mask="255.255.255.0", kind=6):
        counters = {10: number(1000, 0x41), 16: number(2000, 0x41), 14: number(1, 0x41)}
        self.row(f"{MIB_2}.2.2.1", index, {2: label, 3: kind, 7: 1, 8: 1} | counters)
        return self.row(f"{MIB_2}.4.20.1", own, {2: index, 3: address(mask)}) if own else self

    def route(
        self, prefix, via=None, interface=1, kind=None, protocol=None, metric=0, policy="2.0.0"
    ):
        network = ip_network(prefix)
        index = f"{indexed(network.network_address)}.{network.prefixlen}.{policy}.{indexed(via)}"
        cells = {7: interface, 8: kind or (4 if via else 3), 9: protocol or (13 if via else 2)}
        return self.row(INET, index, cells | {12: metric})

    def cidr_route(self, prefix, via="0.0.0.0", interface=1, kind=None):
        network, kind = ip_network(prefix), kind or (3 if via == "0.0.0.0" else 4)
        index = f"{network.network_address}.{network.netmask}.0.{via}"
        cells = {5: interface, 6: kind, 7: 13 if kind == 4 else 2, 11: 0}
        return self.row(f"{MIB_2}.4.24.4.1", index, cells)

    def old_route(self, prefix, via="0.0.0.0", interface=1, kind=None, suffix=""):
        network, kind = ip_network(prefix), kind or (3 if via == "0.0.0.0" else 4)
        cells = {2: interface, 3: 0, 7: address(via), 8: kind, 9: 13 if kind == 4 else 2}
        cells[11] = address(str(network.netmask))
        return self.row(f"{MIB_2}.4.21.1", f"{network.network_address}{suffix}", cells)

    def save(self, path):
        lines = []
        for key, value in sorted(self.items()):
            ((tag, content),) = split(value)
            if tag == 6:
                written = f"6|{'.'.join(map(str, numbers_in(content)))}"
            elif tag in (4, 0x40):
                written = f"{tag}x|{content.hex()}"
            else:
                written = f"{tag}|{int.from_bytes(content, signed=True)}"
            lines.append(f"{'.'.join(map(str, key))}|{written}\n")
        path.write_text("".join(lines))
        return path


def indexed(text):
    if text is None:
        return "0.0"
    packed = ip_address(text).packed
    return ".".join(map(str, (1 if len(packed) == 4 else 2, len(packed), *packed)))


def router_mib(routes=40):
    """One subnet, and `routes` more through a neighbour on it."""
    mib = Mib().row(f"{MIB_2}.1", 0, {1: "A router", 3: number(4200, 0x43), 5: "r1"})
    mib.interface(1, "eth0", "10.0.0.1").route("10.0.0.0/24")
    for n in range(routes):
        mib.route(f"10.{1 + n // 256}.{n % 256}.0/24", "10.0.0.2", metric=n + 1)
    return mib


class Agent:
    """Subclass it, or replace `respond`, `successor` or `mangle`."""

    def __init__(self, mib, **other_communities):
        self.mibs = {b"public": mib} | {k.encode(): v for k, v in other_communities.items()}
        self.mib = mib
        self.order = sorted  # the order in which it walks
        self.requests = []  # (kind, names, repetitions)
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.port = self.socket.getsockname()[1]
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        self.socket.sendto(b"", self.socket.getsockname())
        self._thread.join()
        self.socket.close()

    def config(self, name="r1", **snmp):
        return RouterConfig(
            name=name, host="127.0.0.1", snmp={"port": self.port, "timeout": 10} | snmp
        )

    def poll(self, after=None, full=False, **snmp):
        previous = {("r1", ""): stored(after)} if after else {}
        return Poller().poll([self.config(**snmp)], previous, full=full)[0]

    def asked_for(self, prefix):
        return sum(any(under(n, prefix) for n in names) for _, names, _ in self.requests)

    def successor(self, oid):
        place = self._places[oid] + 1 if oid in self._places else bisect_right(self._sorted, oid)
        return self._walk[place] if place < len(self._walk) else None

    def respond(self, kind, names, repetitions):
        """(error, its index, bindings), or None for silence."""
        if kind == GET:
            bindings = [(n, self.mib.get(n, NO_INSTANCE)) for n in names]
        else:
            bindings, at = [], list(names)
            for _ in range(repetitions if kind == GET_BULK else 1):
                for place, oid in enumerate(at):
                    following = self.successor(oid)
                    at[place] = following or oid
                    bindings.append((at[place], self.mib[following] if following else END))
        lacking = [p for p, (_, value) in enumerate(bindings, 1) if value in (END, NO_INSTANCE)]
        if self.version == b"\0" and lacking:
            return 2, lacking[0], [(n, b"\x05\x00") for n in names]
        return 0, 0, bindings

    def mangle(self, datagram):
        return [datagram]

    def _serve(self):
        while (received := self.socket.recvfrom(65535))[0]:
            (_, self.version), (_, community), (kind, pdu) = split(split(received[0])[0][1])
            if community not in self.mibs:
                continue
            self.mib = self.mibs[community]
            self._sorted, self._walk = sorted(self.mib), self.order(self.mib)
            self._places = {oid: place for place, oid in enumerate(self._walk)}
            (_, request_id), _, (_, repetitions), (_, bindings) = split(pdu)
            names = [numbers_in(split(binding)[0][1]) for _, binding in split(bindings)]
            self.requests.append((kind, names, int.from_bytes(repetitions)))
            if answer := self.respond(*self.requests[-1]):
                listed = b"".join(tlv(0x30, name(n) + value) for n, value in answer[2])
                body = (
                    tlv(2, request_id) + number(answer[0]) + number(answer[1]) + tlv(0x30, listed)
                )
                message = tlv(0x30, tlv(2, self.version) + string(community) + tlv(0xA2, body))
                for datagram in self.mangle(message):
                    self.socket.sendto(datagram, received[1])


def stored(reading):
    """A reading as the store would hand it back."""
    parts = {part.value: getattr(reading, part) for part in Part}
    read_at = {part: reading.at for part in Part if not reading.stale(part)}
    return RouterState(
        name=reading.name,
        problems=reading.problems,
        memo=reading.memo,
        polled_at=reading.at,
        read_at=read_at,
        **parts,
    )


def messages(reading):
    return " | ".join(problem.message for problem in reading.problems)
