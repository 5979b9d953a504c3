"""What wraps a request: a community (RFC 1157, RFC 1901) here, or a user in usm.py."""

import secrets
from collections.abc import Iterator
from typing import Protocol

from netmgr.collect.snmp import ber
from netmgr.collect.snmp.channel import Channel
from netmgr.collect.snmp.pdu import Reply, Request, read_reply
from netmgr.config.snmp import SnmpSettings


class Security(Protocol):
    async def ask(self, request: Request) -> Reply: ...


def request_ids() -> Iterator[int]:
    """From a start that nobody can guess, and within 31 bits."""
    return iter(range((1 << 24) + secrets.randbits(30), 1 << 31))


class CommunitySecurity:
    def __init__(self, channel: Channel, settings: SnmpSettings) -> None:
        self._channel = channel
        self._ids = request_ids()
        version = ber.integer(0 if settings.version == "1" else 1)
        self._header = version + ber.octets(settings.community.get_secret_value().encode())

    async def ask(self, request: Request) -> Reply:
        request_id = next(self._ids)

        def understand(datagram: bytes) -> Reply | None:
            reader = ber.Reader(datagram)
            reader.enter(ber.SEQUENCE)
            reader.integer()
            reader.octets()
            reply = read_reply(reader)
            return reply if reply.request_id == request_id else None

        message = ber.element(ber.SEQUENCE, self._header + request.encoded(request_id))
        return await self._channel.exchange(message, understand)
