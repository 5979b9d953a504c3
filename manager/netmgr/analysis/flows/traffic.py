"""Sets of IPv4 packets, as one value and one mask over their header fields laid end to end."""

from collections.abc import Sequence
from ipaddress import IPv4Network
from typing import NamedTuple

from netmgr.model.flows import IPV4, PROTOCOLS, Field, Match

# Shift and width. A match on a port names the protocol too, so protocols can share those bits.
_PLACES = {
    "ipv4_dst": (0, 32),
    "ipv4_src": (32, 32),
    "ip_proto": (64, 8),
    **dict.fromkeys(("tcp_src", "udp_src", "sctp_src", "icmpv4_type"), (72, 16)),
    **dict.fromkeys(("tcp_dst", "udp_dst", "sctp_dst", "icmpv4_code"), (88, 16)),
    "ip_dscp": (104, 6),
    "ip_ecn": (110, 2),
}
MODELLED_FIELDS = frozenset({*_PLACES, "eth_type", "in_port"})
_ADDRESS = 0xFFFFFFFF
_NAMES = {number: name.upper() for name, number in PROTOCOLS.items()}


class Traffic(NamedTuple):
    value: int = 0
    mask: int = 0

    @classmethod
    def of(cls, match: Match) -> "Traffic | None":
        """None if it matches no IPv4. Fields that are not modelled narrow nothing."""
        value = mask = 0
        for field in match:
            if field.name == "eth_type" and field.value != IPV4:
                return None
            if field.name in _PLACES:
                shift, width = _PLACES[field.name]
                bits = (1 << width) - 1 & (-1 if field.mask is None else field.mask)
                value |= (field.value & bits) << shift
                mask |= bits << shift
        return cls(value, mask)

    def meets(self, other: "Traffic") -> bool:
        return not (self.value ^ other.value) & self.mask & other.mask

    def holds(self, other: "Traffic") -> bool:
        return other.mask & self.mask == self.mask and other.value & self.mask == self.value

    def shared_with(self, other: "Traffic") -> "Traffic":
        """For two that meet."""
        return Traffic(self.value | other.value, self.mask | other.mask)

    def escapes(self, others: Sequence["Traffic"]) -> bool:
        """Whether some packet of this is in none of the others."""
        others = [other for other in others if other.meets(self)]
        if sum(2.0 ** -(other.mask & ~self.mask).bit_count() for other in others) < 1:
            return True
        open_bits = min((other.mask & ~self.mask for other in others), key=int.bit_count)
        if not open_bits:
            return False
        bit = 1 << open_bits.bit_length() - 1
        return any(Traffic(self.value | x, self.mask | bit).escapes(others) for x in (0, bit))

    @property
    def destinations(self) -> IPv4Network:
        """The smallest prefix that holds them all."""
        return self._prefix("ipv4_dst")

    @property
    def is_by_prefix_alone(self) -> bool:
        return self.mask == int(self.destinations.netmask)

    def __str__(self) -> str:
        protocol = self._exactly("ip_proto")
        words = [] if protocol is None else [_NAMES.get(protocol, f"protocol {protocol}")]
        words.append("traffic")
        if (source := self._prefix("ipv4_src")).prefixlen:
            words.append(f"from {source}")
        words.append(f"to {self.destinations}")
        labels = ("type", "code") if protocol == 1 else ("source port", "destination port")
        details = [
            f"{label} {value}"
            for label, name in zip(
                (*labels, "DSCP"), ("tcp_src", "tcp_dst", "ip_dscp"), strict=True
            )
            if (value := self._exactly(name)) is not None
        ]
        return " ".join(words) + (f" with {' and '.join(details)}" if details else "")

    def _exactly(self, name: str) -> int | None:
        shift, width = _PLACES[name]
        bits = (1 << width) - 1
        return self.value >> shift & bits if self.mask >> shift & bits == bits else None

    def _prefix(self, name: str) -> IPv4Network:
        shift, _ = _PLACES[name]
        length = 32 - (~self.mask >> shift & _ADDRESS).bit_length()
        return IPv4Network((self.value >> shift & _ADDRESS, length), strict=False)


def address_fields(name: str, prefix: IPv4Network | None) -> list[Field]:
    """As a switch would list them: no field for everything, and no mask for one address."""
    if prefix is None or not prefix.prefixlen:
        return []
    mask = int(prefix.netmask) if prefix.prefixlen < 32 else None
    return [Field(name, int(prefix.network_address), mask)]
