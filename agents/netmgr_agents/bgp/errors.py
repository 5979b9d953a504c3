"""Why a session ends, as the code and subcode of a NOTIFICATION (4.5, RFC 4486, RFC 6608)."""

Reason = tuple[int, int]

NONE = 0, 0
NOT_SYNCHRONIZED, BAD_LENGTH, BAD_TYPE = (1, 1), (1, 2), (1, 3)
MALFORMED_OPEN, BAD_VERSION, BAD_PEER_AS, BAD_IDENTIFIER = (2, 0), (2, 1), (2, 2), (2, 3)
BAD_PARAMETER, BAD_HOLD_TIME = (2, 4), (2, 6)
MALFORMED_ATTRIBUTES, UNKNOWN_WELL_KNOWN, MISSING_ATTRIBUTE = (3, 1), (3, 2), (3, 3)
BAD_ATTRIBUTE_FLAGS, BAD_ATTRIBUTE_LENGTH, BAD_ORIGIN = (3, 4), (3, 5), (3, 6)
BAD_NETWORK, MALFORMED_AS_PATH = (3, 10), (3, 11)
HOLD_TIME_EXPIRED = 4, 0
UNEXPECTED_MESSAGE = 5, 0
SHUT_DOWN, DECONFIGURED, RECONFIGURED, COLLISION = (6, 2), (6, 3), (6, 6), (6, 7)


class PeerError(Exception):
    """The peer's fault. It is told so, and the session ends."""

    def __init__(self, reason: Reason, data: bytes = b"") -> None:
        super().__init__(reason, data)
        self.reason = reason
        self.data = data
