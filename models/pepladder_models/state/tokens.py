"""Bearer tokens. They are long and random, so a plain hash is enough to store them."""

import hashlib
import secrets
from collections import defaultdict
from collections.abc import Iterable

import sqlalchemy as sa

from pepladder_models.errors import ConflictError, NotFoundError
from pepladder_models.names import check_name
from pepladder_models.records import MAX_PRIORITY, Token, moment
from pepladder_models.storage.database import Database, Found, storable
from pepladder_models.storage.tables import memberships, tokens


class Tokens:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(
        self,
        name: str,
        admin: bool = False,
        groups: Iterable[str] = (),
        max_priority: int | None = None,
    ) -> str:
        """The secret, which cannot be looked up later."""
        check_name(name)
        secret = f"pl_{secrets.token_urlsafe(32)}"
        insert = sa.insert(tokens).values(
            sha256=_hash(secret), name=name, admin=admin, created_at=self._database.now
        )
        try:
            with self._database.write() as connection:
                connection.execute(insert.values(max_priority=max_priority))
                _set_groups(connection, name, groups)
        except sa.exc.IntegrityError:
            raise ConflictError(f"{name!r} already has a token; revoke it first") from None
        return secret

    def change(
        self, name: str, groups: Iterable[str] | None = None, max_priority: int | None = None
    ) -> None:
        """What is None stays as it is."""
        limit = tokens.c.max_priority if max_priority is None else max_priority
        update = sa.update(tokens).filter_by(name=storable(name)).values(max_priority=limit)
        with self._database.write() as connection:
            if not connection.execute(update).rowcount:
                raise _no_such_token(name)
            if groups is not None:
                _set_groups(connection, name, groups)

    def groups(self) -> dict[str, list[str]]:
        """By a token's name."""
        found = defaultdict(list)
        with self._database.read() as connection:
            for owner, group in sorted(connection.execute(sa.select(memberships))):
                found[owner].append(group)
        return found

    def verify(self, secret: str) -> Token | None:
        with self._database.read() as connection:
            found = connection.execute(sa.select(tokens).filter_by(sha256=_hash(secret))).first()
        return _to_token(found) if found else None

    def revoke(self, name: str) -> None:
        """The name's jobs stay, and its groups and a new token of that name see them."""
        with self._database.write() as connection:
            if not connection.execute(sa.delete(tokens).filter_by(name=storable(name))).rowcount:
                raise _no_such_token(name)

    def all(self) -> list[Token]:
        with self._database.read() as connection:
            found = connection.execute(sa.select(tokens)).all()
        return sorted(map(_to_token, found), key=lambda token: token.name)  # collations differ


def _set_groups(connection: sa.Connection, name: str, groups: Iterable[str]) -> None:
    connection.execute(sa.delete(memberships).filter_by(owner=name))
    for group in set(groups):
        check_name(group)
        connection.execute(sa.insert(memberships).values(owner=name, group_name=group))


def _no_such_token(name: str) -> NotFoundError:
    return NotFoundError(f"there is no token named {name[:80]!r}")


def _hash(secret: str) -> str:
    return hashlib.sha256(storable(secret).encode()).hexdigest()


def _to_token(found: Found) -> Token:
    limit = MAX_PRIORITY if found.max_priority is None else found.max_priority
    return Token(found.name, found.admin, moment(found.created_at), limit)
