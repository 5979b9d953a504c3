"""Keeping users, API tokens and sessions."""

from dataclasses import asdict, dataclass, field
from typing import Literal

from sqlalchemy import delete, insert, or_, select, update

from netmgr.store.database import Database
from netmgr.store.sql import LARGEST_ID
from netmgr.store.tables.users import account, credential

Kind = Literal["token", "session"]


@dataclass(frozen=True)
class Account:
    name: str
    role: str
    password_hash: str = field(repr=False)
    created_at: float


@dataclass(frozen=True)
class Token:
    id: int
    account: str
    label: str
    created_at: float
    expires_at: float | None


class Users:
    def __init__(self, database: Database) -> None:
        self._database = database

    def accounts(self) -> list[Account]:
        with self._database.read() as connection:
            return [Account(*row) for row in connection.execute(select(account).order_by("name"))]

    def get(self, name: str) -> Account | None:
        with self._database.read() as connection:
            row = connection.execute(select(account).where(account.c.name == name)).first()
        return Account(*row) if row else None

    def put(self, new: Account) -> None:
        """Replacing a user ends their sessions. Their tokens stay."""
        sessions = (credential.c.account == new.name) & (credential.c.kind == "session")
        replacing = update(account).where(account.c.name == new.name)
        with self._database.write() as connection:
            connection.execute(delete(credential).where(sessions))
            if not connection.execute(replacing, asdict(new)).rowcount:
                connection.execute(insert(account), asdict(new))

    def remove(self, name: str) -> None:
        with self._database.write() as connection:
            connection.execute(delete(account).where(account.c.name == name))

    def issue(
        self, name: str, kind: Kind, digest: str, label: str, now: float, expires_at: float | None
    ) -> int:
        adding = insert(credential).values(
            account=name, kind=kind, digest=digest, label=label, created_at=now
        )
        with self._database.write() as connection:
            connection.execute(delete(credential).where(credential.c.expires_at < now))
            added = connection.execute(
                adding.values(expires_at=expires_at).returning(credential.c.id)
            )
            return int(added.scalar_one())

    def holder(self, kind: Kind, digest: str, now: float) -> Account | None:
        query = (
            select(account)
            .join_from(account, credential)
            .where(credential.c.kind == kind, credential.c.digest == digest)
            .where(or_(credential.c.expires_at.is_(None), credential.c.expires_at > now))
        )
        with self._database.read() as connection:
            row = connection.execute(query).first()
        return Account(*row) if row else None

    def tokens(self) -> list[Token]:
        query = select(*credential.c["id", "account", "label", "created_at", "expires_at"])
        with self._database.read() as connection:
            rows = connection.execute(query.where(credential.c.kind == "token").order_by("id"))
            return [Token(*row) for row in rows]

    def revoke(self, token_id: int) -> bool:
        if not 0 < token_id <= LARGEST_ID:
            return False
        this = (credential.c.id == token_id) & (credential.c.kind == "token")
        with self._database.write() as connection:
            return bool(connection.execute(delete(credential).where(this)).rowcount)

    def end_session(self, digest: str) -> None:
        with self._database.write() as connection:
            connection.execute(delete(credential).where(credential.c.digest == digest))
