"""FASTA files. They live in the database, so every worker has them."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from functools import partial
from tempfile import TemporaryFile
from typing import IO, TYPE_CHECKING

import sqlalchemy as sa

from pepladder.errors import InputError
from pepladder.proteins.fasta import MAX_RESIDUES, Protein, read_fasta
from pepladder.proteins.index_folders import drop_orphans, mark_index
from pepladder.settings import Settings
from pepladder_models.errors import ConflictError, ForbiddenError, NotFoundError
from pepladder_models.names import check_name
from pepladder_models.records import Job, Order, RegisteredFasta
from pepladder_models.state.fasta_access import (
    IN_USE,
    IS_PINNED,
    drop_sent,
    drop_unused_fastas,
    resolve_fastas,
    to_fasta,
    visible_fastas,
)
from pepladder_models.state.registry import lock_registry
from pepladder_models.storage.database import Database
from pepladder_models.storage.tables import (
    fasta_names,
    fasta_pieces,
    installation,
    job_fastas,
    sent_fastas,
)

if TYPE_CHECKING:
    from pepladder.proteins.index import ProteinIndex

_PIECE_BYTES = 4 << 20
_INSTALLATION = sa.select(installation.c.id)


class Fastas:
    """Where `viewer` is given, only shared files and those of its groups exist."""

    def __init__(self, database: Database, default_contaminants: tuple[str, ...] = ()) -> None:
        self._database = database
        self.default_contaminants = default_contaminants

    def add(
        self, file: IO[bytes], label: str, name: str | None, may_replace: bool, owner: str = ""
    ) -> RegisteredFasta:
        """With no `name` it is private, and named for its content and `label`, the file's name."""
        sha256 = hashlib.sha256()
        for piece in _pieces(file):
            sha256.update(piece)
        table, key = fasta_names, {"name": name or ""}
        if name is None:
            stem = re.sub(r"[^A-Za-z0-9_-]", "_", label.partition(".")[0])[:50].lstrip("-")
            made_up = f"{stem or 'proteins'}-{sha256.hexdigest()[:8]}"
            table, key = sent_fastas, {"name": made_up, "owner": owner}
        check_name(key["name"])
        values = _counts(file, label) | key | {"owner": owner, "sha256": sha256.hexdigest()}
        fresh = values | {"created_at": self._database.now}
        stored, is_freed = sa.select(table).filter_by(**key), False
        self._database.require_room()
        with self._database.write() as connection:
            lock_registry(connection)
            before = connection.execute(stored).first()
            is_replaced = before is not None and before.sha256 != values["sha256"]
            if is_replaced and not may_replace:
                raise ConflictError(
                    f"{key['name']} names other proteins; remove it, or have an admin replace them"
                )
            _store_once(connection, file, sha256.hexdigest())
            if before is None:
                connection.execute(sa.insert(table).values(fresh))
            elif is_replaced or table is sent_fastas:  # retention counts from the last sending
                connection.execute(sa.update(table).filter_by(**key).values(fresh))
                is_freed = drop_unused_fastas(connection)
            added = to_fasta(connection.execute(stored).one(), table is fasta_names)
        if is_freed:
            self.tidy()
        return added

    def all(self, viewer: str | None = None) -> list[RegisteredFasta]:
        with self._database.read() as connection:
            found = visible_fastas(connection, viewer)
        return sorted(found, key=lambda each: (each.name, each.owner))  # collations differ

    def check(self, order: Order) -> None:
        """Raises the SettingsError that the order's files would bring."""
        with self._database.read() as connection:
            resolve_fastas(connection, order)

    def remove(self, name: str, owner: str = "", is_admin: bool = True) -> None:
        """The owner's own file of that name. An admin who has none removes everyone's."""
        with self._database.write() as connection:
            lock_registry(connection)
            named = visible_fastas(connection, None if is_admin else owner, name)
            if not named:
                raise NotFoundError(f"no FASTA is registered as {name[:80]!r}")
            own = [each for each in named if each.owner == owner]
            if not (own or is_admin):
                who = f"{named[0].owner} or an admin" if named[0].owner else "an admin"
                raise ForbiddenError(f"only {who} may remove {name}")
            for each in own or named:
                table = fasta_names if each.shared else sent_fastas
                connection.execute(sa.delete(table).filter_by(name=each.name, owner=each.owner))
            is_freed = drop_unused_fastas(connection)
        if is_freed:
            self.tidy()

    def expire(self, days: float) -> None:
        """Remove files that were sent longer ago than this, and that no job uses."""
        is_old = sent_fastas.c.created_at < self._database.now - days * 86400
        with self._database.read() as connection:
            if not connection.execute(sa.select(sent_fastas).where(is_old, ~IS_PINNED)).first():
                return
        with self._database.write() as connection:
            lock_registry(connection)
            drop_sent(connection, is_old)
            drop_unused_fastas(connection)
        self.tidy()

    def tidy(self) -> None:
        """Give back the room of files that have just gone."""
        self.drop_indexes()
        self._database.release_space(fasta_pieces)

    def drop_indexes(self) -> None:
        """Those on this machine whose files have gone. Each machine sees to its own."""
        with self._database.read() as connection:
            keeper = connection.execute(_INSTALLATION).scalar_one()
            drop_orphans(keeper, lambda: set(connection.scalars(IN_USE)))

    def index_for(self, job: Job) -> "ProteinIndex | None":
        """Of the files that the job was submitted with. It is built once on each machine."""
        if not job.settings.protein_files:
            return None
        from pepladder.proteins.index_cache import cached_index  # loads numba

        query = (
            sa.select(job_fastas.c.sha256).filter_by(job_id=job.id).order_by(job_fastas.c.position)
        )
        with self._database.read() as connection:
            digests = connection.scalars(query).all()
            keeper = connection.execute(_INSTALLATION).scalar_one()
        if not digests:
            raise NotFoundError(f"job {job.id} was deleted")
        read = partial(self._proteins, digests, job.settings)
        index = cached_index(digests, read, len(job.settings.contaminants))
        mark_index(index.folder, keeper, digests)
        return index

    def _proteins(self, digests: Sequence[str], settings: Settings) -> Iterator[Protein]:
        for place, (sha256, name) in enumerate(zip(digests, settings.protein_files, strict=True)):
            with TemporaryFile() as file:
                number, read = 0, hashlib.sha256()
                while data := self._piece(sha256, number):
                    file.write(data)
                    read.update(data)
                    number += 1
                if read.hexdigest() != sha256:  # or half of a file would be cached as the whole
                    raise InputError(f"{name} was removed from the service, or is damaged there")
                file.seek(0)
                yield from read_fasta(file, name, are_contaminants=place >= len(settings.fasta))

    def _piece(self, sha256: str, number: int) -> bytes | None:
        query = sa.select(fasta_pieces.c.data).filter_by(sha256=sha256, number=number)
        with self._database.read() as connection:
            data: bytes | None = connection.scalar(query.execution_options(blobs=True))
        return data


def _counts(file: IO[bytes], label: str) -> dict[str, object]:
    file.seek(0)
    lengths = [len(each.sequence) for each in read_fasta(file, label) if not each.decoy_mark]
    if not lengths:
        raise InputError(f"{label} holds only decoys")
    if sum(lengths) > MAX_RESIDUES:
        raise InputError(f"{label} holds over {MAX_RESIDUES:,} residues, which is the limit")
    return {"proteins": len(lengths), "residues": sum(lengths)}


def _store_once(connection: sa.Connection, file: IO[bytes], sha256: str) -> None:
    first = sa.select(fasta_pieces.c.number).filter_by(sha256=sha256).limit(1)
    if connection.scalar(first) is None:
        for number, data in enumerate(_pieces(file)):
            piece = {"sha256": sha256, "number": number, "data": data}
            connection.execute(sa.insert(fasta_pieces), piece)


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(partial(file.read, _PIECE_BYTES), b"")
