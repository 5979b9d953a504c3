"""A user's keys for one engine. The algorithms are pysnmp's, so importing this loads pysnmp."""

import hmac
from functools import lru_cache
from typing import Any

from pyasn1.type.univ import OctetString
from pysnmp.proto.error import StatusInformation
from pysnmp.proto.secmod.eso.priv import aes192, aes256
from pysnmp.proto.secmod.rfc3414.auth import hmacmd5, hmacsha
from pysnmp.proto.secmod.rfc3414.priv import des
from pysnmp.proto.secmod.rfc3826.priv import aes
from pysnmp.proto.secmod.rfc7860.auth.hmacsha2 import HmacSha2

from netmgr_agents.snmp.ber import MalformedError
from netmgr_agents.snmp.settings import AuthProtocol, PrivProtocol, User

_AUTH_PROTOCOLS = (1, 3, 6, 1, 6, 3, 10, 1, 1)
_AUTH_NUMBERS = {"md5": 2, "sha1": 3, "sha224": 4, "sha256": 5, "sha384": 6, "sha512": 7}

_AUTH: dict[str, Any] = {
    "md5": hmacmd5.HmacMd5(),
    "sha1": hmacsha.HmacSha(),
    **{
        name: HmacSha2((*_AUTH_PROTOCOLS, number))
        for name, number in _AUTH_NUMBERS.items()
        if number > 3
    },
}
# One instance of each for the process, since each counts the salts that it has used.
_PRIV: dict[PrivProtocol, Any] = {
    "des": des.Des(),
    "aes128": aes.Aes(),
    "aes192": aes192.AesBlumenthal192(),
    "aes256": aes256.AesBlumenthal256(),
    "aes192c": aes192.Aes192(),
    "aes256c": aes256.Aes256(),
}


@lru_cache(maxsize=256)
def _master_key(auth: AuthProtocol, passphrase: str) -> Any:
    """Hashes a megabyte (RFC 3414 section A.2), and a lab's routers all have the same users."""
    return _AUTH[auth].hash_passphrase(passphrase.encode())


class Keys:
    def __init__(self, user: User, engine_id: bytes) -> None:
        self.user = user
        self.digest_length = 0
        if user.auth is None:
            return
        engine = OctetString(engine_id)
        self._auth = _AUTH[user.auth]
        self._auth_key = self._auth.localize_key(_master_key(user.auth, user.auth_key), engine)
        self.digest_length = self._auth.digest_length
        if user.priv is not None:
            self._priv = _PRIV[user.priv]
            self._priv_key = self._priv.localize_key(
                (*_AUTH_PROTOCOLS, _AUTH_NUMBERS[user.auth]),
                _master_key(user.auth, user.priv_key),
                engine,
            )

    def digest(self, message: bytes) -> bytes:
        """The digest of a message that has zeros in the digest's place."""
        # pysnmp puts it at the first run of zeros, which need not be that place.
        at = message.index(bytes(self.digest_length))
        signed: bytes = self._auth.authenticate_outgoing_message(self._auth_key, message)
        return signed[at : at + self.digest_length]

    def verify(self, message: bytes, start: int, end: int) -> bool:
        if end - start != self.digest_length:
            return False
        blank = message[:start] + bytes(end - start) + message[end:]
        return hmac.compare_digest(self.digest(blank), message[start:end])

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
