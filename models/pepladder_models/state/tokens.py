"""Bearer tokens. They are long and random, so a plain hash is enough to store them."""

import hashlib
import secrets

import sqlalchemy as sa

from pepladder_models.errors import ConflictError, NotFoundError
from pepladder_models.names import check_name
from pepladder_models.records import Token, moment
from pepladder_models.storage.database import Database, Found, storable
from pepladder_models.storage.tables import tokens


class Tokens:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(self, name: str, admin: bool = False) -> str:
        """The secret, which cannot be looked up later."""
        check_name(name)
        secret = f"pl_{secrets.token_urlsafe(32)}"
        insert = sa.insert(tokens).values(
            sha256=_hash(secret), name=name, admin=admin, created_at=self._database.now
        )
        try:
            with self._database.write() as connection:
                connection.execute(insert)
        except sa.exc.IntegrityError:
            raise ConflictError(f"{name!r} already has a token; revoke it first") from None
        return secret

    def verify(self, secret: str) -> Token | None:
        with self._database.read() as connection:
            found = connection.execute(sa.select(tokens).filter_by(sha256=_hash(secret))).first()
        return _to_token(found) if found else None

    def revoke(self, name: str) -> None:
        """The name's jobs stay, and a new token of that name sees them."""
        with self._database.write() as connection:
            if not connection.execute(sa.delete(tokens).filter_by(name=storable(name))).rowcount:
                raise NotFoundError(f"there is no token named {name[:80]!r}")

    def all(self) -> list[Token]:
        with self._database.read() as connection:
            found = connection.execute(sa.select(tokens)).all()
        return sorted(map(_to_token, found), key=lambda token: token.name)  # collations differ


def _hash(secret: str) -> str:
    return hashlib.sha256(storable(secret).encode()).hexdigest()


def _to_token(found: Found) -> Token:
    return Token(found.name, found.admin, moment(found.created_at))
