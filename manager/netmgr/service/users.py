"""Users, their passwords, API tokens and sessions."""

import hashlib
import hmac
import re
import secrets
import time
import unicodedata
from functools import cache
from typing import NamedTuple

from werkzeug.security import check_password_hash, generate_password_hash

from netmgr.config.durations import parse_duration
from netmgr.errors import InputError, NotFoundError, did_you_mean
from netmgr.service.manager import Json, Manager
from netmgr.service.times import iso
from netmgr.store.users import Account, Kind, Users

VIEWER, OPERATOR = ROLES = ("viewer", "operator")
SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 1024
_NAME = re.compile(r"\w[\w.@-]{0,63}")
_TOKEN_PREFIX = "netmgr_"  # lets a scanner for leaked secrets know one


class User(NamedTuple):
    name: str
    role: str


def add_user(
    manager: Manager, name: str, role: str, password: str, *, replace: bool = False
) -> Json:
    if not _NAME.fullmatch(name):
        raise InputError(f"A user cannot be called '{name}'", "Use up to 64 letters, digits or .@-")
    if role not in ROLES:
        raise InputError(f"There is no role '{role}'", did_you_mean(role, ROLES))
    old = _users(manager).get(name)
    if old and not replace:
        raise InputError(f"User '{name}' exists", "--replace gives them this role and password.")
    new = Account(name, role, _hashed(password), old.created_at if old else time.time())
    _users(manager).put(new)
    return _account_json(new)


def set_password(manager: Manager, name: str, password: str) -> Json:
    return add_user(manager, name, _existing(manager, name).role, password, replace=True)


def remove_user(manager: Manager, name: str) -> Json:
    gone = _existing(manager, name)
    _users(manager).remove(name)
    return _account_json(gone)


def list_users(manager: Manager) -> Json:
    return {
        "users": [_account_json(each) for each in _users(manager).accounts()],
        "tokens": [
            {
                "id": token.id,
                "user": token.account,
                "label": token.label,
                "created_at": iso(token.created_at),
                "expires_at": iso(token.expires_at),
            }
            for token in _users(manager).tokens()
        ],
    }


def has_users(manager: Manager) -> bool:
    return bool(_users(manager).accounts())


def add_token(manager: Manager, name: str, label: str = "", lifetime: str | None = None) -> Json:
    """The only time that the token is told. It has its user's role."""
    _existing(manager, name)
    if len(label) > 200 or not label.isprintable():
        raise InputError("That label cannot be kept", "Use up to 200 printable characters.")
    now, token = time.time(), _TOKEN_PREFIX + secrets.token_urlsafe(32)
    ends = None if lifetime is None else now + parse_duration(lifetime)
    if ends is not None and not now < ends < now + 100 * 366 * 86_400:
        raise InputError(f"A token cannot last {lifetime}", "Give a length such as 90d.")
    number = _users(manager).issue(name, "token", _digest(token), label, now, ends)
    return {"id": number, "user": name, "label": label, "token": token, "expires_at": iso(ends)}


def revoke_token(manager: Manager, number: int) -> Json:
    if not _users(manager).revoke(number):
        raise NotFoundError(f"There is no token {number}", "`netmgr user list` shows them.")
    return {"id": number}


def start_session(manager: Manager, user: User) -> str:
    now, secret = time.time(), secrets.token_urlsafe(32)
    ends = now + manager.config.web.session_lifetime
    _users(manager).issue(user.name, "session", _digest(secret), "", now, ends)
    return secret


def end_session(manager: Manager, secret: str) -> None:
    _users(manager).end_session(_digest(secret))


def holder_of(manager: Manager, kind: Kind, secret: str) -> User | None:
    found = _users(manager).holder(kind, _digest(secret), time.time())
    return User(found.name, found.role) if found else None


class Passwords:
    """Remembers which were right, so that a scraper does not cost a slow hash at every visit."""

    def __init__(self, manager: Manager) -> None:
        self._users = _users(manager)
        self._key = secrets.token_bytes(32)
        self._right: dict[str, bytes] = {}

    def user_with(self, name: str, password: str) -> User | None:
        found = self._users.get(name) if _NAME.fullmatch(name) else None
        # An unknown name takes as long as a known one.
        stored, password = found.password_hash if found else _decoy(), _normal(password)
        proof = hmac.digest(self._key, (stored + password).encode(), "sha256")
        known = hmac.compare_digest(self._right.get(name, b""), proof)
        if not (known or check_password_hash(stored, password)) or not found:
            return None
        self._right[name] = proof
        return User(found.name, found.role)


def _users(manager: Manager) -> Users:
    return Users(manager.store.database)


def _existing(manager: Manager, name: str) -> Account:
    accounts = {each.name: each for each in _users(manager).accounts()}
    if name not in accounts:
        cure = did_you_mean(name, accounts) or "`netmgr user add` makes one."
        raise NotFoundError(f"No user '{name}'", cure)
    return accounts[name]


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD or not password.isprintable():
        cure = f"Use {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} printable characters, on one line."
        raise InputError("That password will not do", cure)
    return generate_password_hash(_normal(password), "scrypt")


def _normal(password: str) -> str:
    """Keyboards differ in how they compose accents."""
    return unicodedata.normalize("NFKC", password)


@cache
def _decoy() -> str:
    return _hashed(secrets.token_urlsafe(16))


def _digest(secret: str) -> str:
    """A fast hash will do: these secrets are random and long."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _account_json(account: Account) -> Json:
    return {"name": account.name, "role": account.role, "created_at": iso(account.created_at)}
