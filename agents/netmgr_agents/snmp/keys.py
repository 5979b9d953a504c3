"""A user's keys for one engine. The algorithms are pysnmp's."""

import hmac
from functools import lru_cache
from typing import Any

from pyasn1.type.univ import OctetString
from pysnmp.entity import config
from pysnmp.proto.error import StatusInformation

from netmgr_agents.snmp.ber import MalformedError
from netmgr_agents.snmp.objects import Oid
from netmgr_agents.snmp.settings import AuthProtocol, PrivProtocol, User

_AUTH: dict[AuthProtocol, Oid] = {
    "md5": config.USM_AUTH_HMAC96_MD5,
    "sha1": config.USM_AUTH_HMAC96_SHA,
    "sha224": config.USM_AUTH_HMAC128_SHA224,
    "sha256": config.USM_AUTH_HMAC192_SHA256,
    "sha384": config.USM_AUTH_HMAC256_SHA384,
    "sha512": config.USM_AUTH_HMAC384_SHA512,
}
_PRIV: dict[PrivProtocol, Oid] = {
    "des": config.USM_PRIV_CBC56_DES,
    "aes128": config.USM_PRIV_CFB128_AES,
    "aes192": config.USM_PRIV_CFB192_AES_BLUMENTHAL,
    "aes256": config.USM_PRIV_CFB256_AES_BLUMENTHAL,
    "aes192c": config.USM_PRIV_CFB192_AES,
    "aes256c": config.USM_PRIV_CFB256_AES,
}


@lru_cache(maxsize=256)
def _master_key(auth: AuthProtocol, passphrase: str) -> Any:
    """Hashes a megabyte (RFC 3414 section A.2), and a lab's routers all have the same users."""
    return config.AUTH_SERVICES[_AUTH[auth]].hash_passphrase(passphrase.encode())


class Keys:
    def __init__(self, user: User, engine_id: bytes) -> None:
        self.user = user
        self.digest_length = 0
        if user.auth is None:
            return
        engine = OctetString(engine_id)
        self._auth: Any = config.AUTH_SERVICES[_AUTH[user.auth]]
        self._auth_key = self._auth.localize_key(_master_key(user.auth, user.auth_key), engine)
        self.digest_length = self._auth.digest_length
        if user.priv is not None:
            self._priv: Any = config.PRIV_SERVICES[_PRIV[user.priv]]
            self._priv_key = self._priv.localize_key(
                _AUTH[user.auth], _master_key(user.auth, user.priv_key), engine
            )

    def digest(self, message: bytes) -> bytes:
        """The digest of a message that has zeros in the digest's place."""
        # pysnmp puts it at the first run of zeros, which need not be that place.
        at = message.index(bytes(self.digest_length))
        signed: bytes = self._auth.authenticate_outgoing_message(self._auth_key, message)
        return signed[at : at + self.digest_length]

    def verify(self, message: bytes, digest_at: slice) -> bool:
        digest = message[digest_at]
        if len(digest) != self.digest_length:
            return False
        blank = message[: digest_at.start] + bytes(len(digest)) + message[digest_at.stop :]
        return hmac.compare_digest(self.digest(blank), digest)

    def encrypt(self, plain: bytes, boots: int, time: int) -> tuple[bytes, bytes]:
        """The cipher text and its salt."""
        cipher, salt = self._priv.encrypt_data(self._priv_key, (boots, time, None), plain)
        return bytes(cipher), bytes(salt)

    def decrypt(self, cipher: bytes, boots: int, time: int, salt: bytes) -> bytes:
        parameters = (boots, time, OctetString(salt))
        try:
            return bytes(self._priv.decrypt_data(self._priv_key, parameters, OctetString(cipher)))
        except StatusInformation:
            raise MalformedError("the salt or the cipher text has the wrong length") from None
