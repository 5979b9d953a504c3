"""One conversation with a controller or a tool: bytes in, bytes out."""

import struct
from collections.abc import Callable

from os_ken.ofproto import ofproto_v1_3 as of

from netmgr_agents.openflow import changes, reports, wire
from netmgr_agents.openflow.core import SwitchCore
from netmgr_agents.openflow.wire import HEADER, Malformed, Refusal, message, take

_CAPABILITIES = of.OFPC_FLOW_STATS | of.OFPC_TABLE_STATS | of.OFPC_PORT_STATS | of.OFPC_GROUP_STATS
_QUOTED_BYTES = 64
_CHANGES = {
    of.OFPT_FLOW_MOD: changes.flow_mod,
    of.OFPT_GROUP_MOD: changes.group_mod,
    of.OFPT_PACKET_OUT: changes.packet_out,
}


def hello() -> bytes:
    versions = struct.pack("!HHI", of.OFPHET_VERSIONBITMAP, 8, 1 << of.OFP_VERSION)
    return message(of.OFPT_HELLO, 0, versions)


class Channel:
    """Requests are carried out at once and in order, so a barrier has nothing to wait for.

    A controller gets asynchronous messages. A tool gets them once it sets a `miss_send_len`.
    """

    def __init__(self, core: SwitchCore, send: Callable[[bytes], None], *, controls: bool) -> None:
        self._core = core
        self._send = send
        self._controls = controls
        self._greeted = False
        self._miss_send_length = 128 * controls
        send(hello())

    def receive(self, whole: bytes) -> None:
        """Takes one message. After Malformed, the connection is to be closed."""
        (version, kind, _, xid), body = take(HEADER.format, whole)
        if not self._greeted:
            self._greet(version, kind, xid, body)
            return
        try:
            if version != of.OFP_VERSION:
                self._refuse(Refusal(of.OFPET_BAD_REQUEST, of.OFPBRC_BAD_VERSION), xid, whole)
                raise Malformed(f"a message has version {version}, after 1.3 was agreed")
            self._answer(kind, xid, body)
        except Refusal as refusal:
            self._refuse(refusal, xid, whole)
        self._core.router.flush()

    def close(self) -> None:
        if self._send in self._core.subscribers:
            self._core.subscribers.remove(self._send)

    def _greet(self, version: int, kind: int, xid: int, body: bytes) -> None:
        """6.3.1: the highest version in both bitmaps, or with none, the lower of the headers'."""
        if kind != of.OFPT_HELLO:
            raise Malformed("the first message is not a hello")
        agreed = version >= of.OFP_VERSION
        if len(body) >= 8 and int.from_bytes(body[:2]) == of.OFPHET_VERSIONBITMAP:
            agreed = bool(int.from_bytes(body[4:8]) >> of.OFP_VERSION & 1)
        if not agreed:
            refusal = Refusal(of.OFPET_HELLO_FAILED, of.OFPHFC_INCOMPATIBLE)
            error = message(of.OFPT_ERROR, xid, refusal.body + b"only OpenFlow 1.3 is spoken")
            self._send(bytes([min(version, of.OFP_VERSION)]) + error[1:])
            raise Malformed(f"it offers wire version {version}, and not 4 (OpenFlow 1.3)")
        self._greeted = True
        self._subscribe()

    def _subscribe(self) -> None:
        self.close()
        if self._controls or self._miss_send_length:
            self._core.subscribers.append(self._send)

    def _answer(self, kind: int, xid: int, body: bytes) -> None:
        match kind:
            case _ if kind in _CHANGES:
                _CHANGES[kind](self._core, body)
            case of.OFPT_ECHO_REQUEST:
                self._send(message(of.OFPT_ECHO_REPLY, xid, body))
            case of.OFPT_BARRIER_REQUEST:
                self._send(message(of.OFPT_BARRIER_REPLY, xid))
            case of.OFPT_FEATURES_REQUEST:
                features = self._core.datapath_id, 0, 1, 0, _CAPABILITIES, 0
                reply = struct.pack(of.OFP_SWITCH_FEATURES_PACK_STR, *features)
                self._send(message(of.OFPT_FEATURES_REPLY, xid, reply))
            case of.OFPT_GET_CONFIG_REQUEST:
                reply = struct.pack(of.OFP_SWITCH_CONFIG_PACK_STR, 0, self._miss_send_length)
                self._send(message(of.OFPT_GET_CONFIG_REPLY, xid, reply))
            case of.OFPT_SET_CONFIG:
                (flags, length), _ = take(of.OFP_SWITCH_CONFIG_PACK_STR, body)
                if flags:
                    raise Refusal(of.OFPET_SWITCH_CONFIG_FAILED, of.OFPSCFC_BAD_FLAGS)
                self._miss_send_length = length
                self._subscribe()
            case of.OFPT_MULTIPART_REQUEST:
                self._multipart(xid, body)
            case of.OFPT_EXPERIMENTER:
                raise Refusal(of.OFPET_BAD_REQUEST, of.OFPBRC_BAD_EXPERIMENTER)
            case of.OFPT_HELLO | of.OFPT_ERROR | of.OFPT_ECHO_REPLY:
                pass
            case _:
                raise Refusal(of.OFPET_BAD_REQUEST, of.OFPBRC_BAD_TYPE)

    def _multipart(self, xid: int, body: bytes) -> None:
        (kind, _), request = take(of.OFP_MULTIPART_REQUEST_PACK_STR, body)

        def send(entries: bytearray, flags: int) -> None:
            fixed = struct.pack(of.OFP_MULTIPART_REPLY_PACK_STR, kind, flags)
            self._send(message(of.OFPT_MULTIPART_REPLY, xid, fixed + entries))

        part = bytearray()
        for entry in reports.multipart(kind, request, self._core.router, self._core.table):
            if 8 + len(part) + len(entry) > wire.LONGEST_BODY:
                send(part, of.OFPMPF_REPLY_MORE)
                part.clear()
            part += entry
        send(part, 0)

    def _refuse(self, refusal: Refusal, xid: int, request: bytes) -> None:
        self._send(message(of.OFPT_ERROR, xid, refusal.body + request[:_QUOTED_BYTES]))
