"""Reading and rewriting the fields of an Ethernet frame."""

from contextlib import suppress

from netmgr_agents.router import packets
from netmgr_agents.router.packets import ETHERNET_HEADER, ICMP, TCP, UDP

_ETHERNET = {"eth_dst": slice(0, 6), "eth_src": slice(6, 12), "eth_type": slice(12, 14)}
_ADDRESSES = {"ipv4_src": slice(12, 16), "ipv4_dst": slice(16, 20)}
_TRANSPORT = {
    ICMP: {"icmpv4_type": slice(0, 1), "icmpv4_code": slice(1, 2)},
    TCP: {"tcp_src": slice(0, 2), "tcp_dst": slice(2, 4)},
    UDP: {"udp_src": slice(0, 2), "udp_dst": slice(2, 4)},
}
_CHECKSUMS = {TCP: slice(16, 18), UDP: slice(6, 8)}


def datagram_in(frame: bytes) -> packets.Datagram | None:
    if frame[12:14] == packets.ETHERTYPE_IP:
        with suppress(packets.MalformedPacket):
            return packets.decode_ip(frame[ETHERNET_HEADER:])
    return None


def fields_of(frame: bytes, in_port: int) -> dict[str, int]:
    fields = {name: int.from_bytes(frame[place]) for name, place in _ETHERNET.items()}
    fields["in_port"] = in_port
    if datagram := datagram_in(frame):
        fields["ip_dscp"] = frame[ETHERNET_HEADER + 1] >> 2
        fields["ip_proto"] = datagram.protocol
        fields["ipv4_src"], fields["ipv4_dst"] = datagram.source, datagram.destination
        if len(datagram.payload) >= 4 and not _is_later_fragment(frame):
            for name, place in _TRANSPORT.get(datagram.protocol, {}).items():
                fields[name] = int.from_bytes(datagram.payload[place])
    return fields


def rewritten(frame: bytes, field: str, value: int) -> bytes:
    """A frame that lacks the field stays as it is."""
    if field in _ETHERNET:
        whole = bytearray(frame)
        _put(whole, _ETHERNET[field], value)
        return bytes(whole)
    datagram = datagram_in(frame)
    if datagram is None or field not in fields_of(frame, 0):
        return frame
    header_end = ETHERNET_HEADER + (frame[ETHERNET_HEADER] & 15) * 4
    header, segment = bytearray(frame[ETHERNET_HEADER:header_end]), bytearray(datagram.payload)
    before = _checksummed_sum(header, segment)
    if field == "ip_dscp":
        header[1] = value << 2 | header[1] & 3
    elif field in _ADDRESSES:
        _put(header, _ADDRESSES[field], value)
    else:
        _put(segment, _TRANSPORT[datagram.protocol][field], value)
    place = None if _is_later_fragment(frame) else _CHECKSUMS.get(datagram.protocol)
    if place and len(segment) >= place.stop:
        old = int.from_bytes(segment[place])
        if old or datagram.protocol == TCP:  # RFC 1624; UDP's zero means that there is none
            _put(
                segment,
                place,
                (old + before - _checksummed_sum(header, segment)) % 0xFFFF or 0xFFFF,
            )
    header[10:12] = b"\0\0"
    header[10:12] = packets.checksum(bytes(header)).to_bytes(2)
    return frame[:ETHERNET_HEADER] + header + segment


def _checksummed_sum(header: bytearray, segment: bytearray) -> int:
    """Of the addresses and the ports."""
    return int.from_bytes(header[12:20] + segment[:4]) % 0xFFFF


def _put(data: bytearray, place: slice, value: int) -> None:
    data[place] = value.to_bytes(place.stop - place.start)


def _is_later_fragment(frame: bytes) -> bool:
    return bool(int.from_bytes(frame[ETHERNET_HEADER + 6 : ETHERNET_HEADER + 8]) & 0x1FFF)
