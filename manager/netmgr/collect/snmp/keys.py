"""An SNMPv3 user's keys for one engine. Key derivation and the ciphers are pysnmp's."""

import hmac
from functools import lru_cache
from typing import Any

from pyasn1.type.univ import OctetString
from pysnmp.entity import config
from pysnmp.proto.error import StatusInformation

from netmgr.collect.snmp.errors import MalformedError
from netmgr.config.snmp import UserSettings

AUTH_PROTOCOLS = {
    None: config.USM_AUTH_NONE,
    "md5": config.USM_AUTH_HMAC96_MD5,
    "sha1": config.USM_AUTH_HMAC96_SHA,
    "sha224": config.USM_AUTH_HMAC128_SHA224,
    "sha256": config.USM_AUTH_HMAC192_SHA256,
    "sha384": config.USM_AUTH_HMAC256_SHA384,
    "sha512": config.USM_AUTH_HMAC384_SHA512,
}
PRIV_PROTOCOLS = {
    None: config.USM_PRIV_NONE,
    "des": config.USM_PRIV_CBC56_DES,
    "aes128": config.USM_PRIV_CFB128_AES,
    "aes192": config.USM_PRIV_CFB192_AES_BLUMENTHAL,
    "aes256": config.USM_PRIV_CFB256_AES_BLUMENTHAL,
    "aes192c": config.USM_PRIV_CFB192_AES,
    "aes256c": config.USM_PRIV_CFB256_AES,
}


@lru_cache(maxsize=1024)
def _master_key(auth: str, passphrase: str) -> Any:
    """Hashes a megabyte (RFC 3414 section A.2), and routers mostly share their users."""
    return config.AUTH_SERVICES[AUTH_PROTOCOLS[auth]].hash_passphrase(passphrase.encode())


@lru_cache(maxsize=32768)
def _local_key(auth: str, priv: str | None, passphrase: str, engine_id: bytes) -> Any:
    protocol, master = AUTH_PROTOCOLS[auth], _master_key(auth, passphrase)
    if priv is None:
        return config.AUTH_SERVICES[protocol].localize_key(master, OctetString(engine_id))
    cipher = config.PRIV_SERVICES[PRIV_PROTOCOLS[priv]]
    return cipher.localize_key(protocol, master, OctetString(engine_id))


class Keys:
    def __init__(self, user: UserSettings, engine_id: bytes) -> None:
        self.digest_length = 0
        if user.auth and user.auth_key:
            self._hash = user.auth
            passphrase = user.auth_key.get_secret_value()
            self.auth_key = bytes(_local_key(user.auth, None, passphrase, engine_id))
            self.digest_length = config.AUTH_SERVICES[AUTH_PROTOCOLS[user.auth]].digest_length
        if user.auth and user.priv and user.priv_key:
            self._cipher = config.PRIV_SERVICES[PRIV_PROTOCOLS[user.priv]]
            passphrase = user.priv_key.get_secret_value()
            self.priv_key = _local_key(user.auth, user.priv, passphrase, engine_id)

    def digest(self, message: bytes) -> bytes:
        """Of a message with zeros in the digest's place (RFC 3414 section 6.3, RFC 7860)."""
        return hmac.digest(self.auth_key, message, self._hash)[: self.digest_length]

    def encrypt(self, plain: bytes, boots: int, time: int) -> tuple[bytes, bytes]:
        """The cipher text and its salt."""
        cipher, salt = self._cipher.encrypt_data(self.priv_key, (boots, time, None), plain)
        return bytes(cipher), bytes(salt)

    def decrypt(self, cipher: bytes, boots: int, time: int, salt: bytes) -> bytes:
        parameters = (boots, time, OctetString(salt))
        try:
            return bytes(self._cipher.decrypt_data(self.priv_key, parameters, OctetString(cipher)))
        except StatusInformation:
            raise MalformedError from None
