"""Registered FASTA files. They live in the database, so every worker has them."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from functools import partial
from tempfile import TemporaryFile
from typing import IO, TYPE_CHECKING

import sqlalchemy as sa

from pepladder.errors import InputError, SettingsError
from pepladder.proteins.fasta import Protein, read_fasta
from pepladder_models.errors import ConflictError, NotFoundError
from pepladder_models.names import check_name
from pepladder_models.records import Job, RegisteredFasta, moment
from pepladder_models.state.registry import lock_registry
from pepladder_models.storage.database import Database, Found, storable
from pepladder_models.storage.tables import fasta_names, fasta_pieces, job_fastas

if TYPE_CHECKING:
    from pepladder.proteins.index import ProteinIndex

_PIECE_BYTES = 4 << 20


class Fastas:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self, file: IO[bytes], label: str, name: str | None, may_replace: bool
    ) -> RegisteredFasta:
        """With no `name`, one is made of `label`, which errors call the file, and the content."""
        file.seek(0)
        sha256 = hashlib.sha256()
        for piece in _pieces(file):
            sha256.update(piece)
        named = {"sha256": sha256.hexdigest()}
        if name is None:
            stem = re.sub(r"[^A-Za-z0-9_-]", "_", label.partition(".")[0])[:50].lstrip("-")
            name = f"{stem or 'proteins'}-{named['sha256'][:8]}"
        check_name(name)
        file.seek(0)
        lengths = [len(each.sequence) for each in read_fasta(file, label) if not each.is_decoy]
        if not lengths:
            raise InputError(f"{label} holds only decoys")
        values = named | {
            "proteins": len(lengths),
            "residues": sum(lengths),
            "created_at": self._database.now,
        }
        self._database.require_room()
        with self._database.write() as connection:
            lock_registry(connection)
            before = connection.scalar(sa.select(fasta_names.c.sha256).filter_by(name=name))
            if before not in (None, named["sha256"]) and not may_replace:
                raise ConflictError(f"{name} names other proteins; only an admin may replace them")
            if (
                connection.scalar(sa.select(fasta_pieces.c.number).filter_by(**named).limit(1))
                is None
            ):
                file.seek(0)
                for number, data in enumerate(_pieces(file)):
                    connection.execute(
                        sa.insert(fasta_pieces), {**named, "number": number, "data": data}
                    )
            if before is None:
                connection.execute(sa.insert(fasta_names).values(name=name, **values))
            else:
                connection.execute(sa.update(fasta_names).filter_by(name=name).values(values))
            drop_unused_fastas(connection)
            return _to_fasta(connection.execute(sa.select(fasta_names).filter_by(name=name)).one())

    def all(self) -> list[RegisteredFasta]:
        with self._database.read() as connection:
            found = connection.execute(sa.select(fasta_names)).all()
        return sorted(map(_to_fasta, found), key=lambda each: each.name)  # collations differ

    def remove(self, name: str) -> None:
        with self._database.write() as connection:
            lock_registry(connection)
            if not connection.execute(
                sa.delete(fasta_names).filter_by(name=storable(name))
            ).rowcount:
                raise NotFoundError(f"no FASTA is registered as {name[:80]!r}")
            drop_unused_fastas(connection)

    def index_for(self, job: Job) -> "ProteinIndex | None":
        """Of the files that the job was submitted with. It is built once on each machine."""
        if not job.settings.fasta:
            return None
        from pepladder.proteins.index_cache import cached_index  # loads numba

        query = (
            sa.select(job_fastas.c.sha256).filter_by(job_id=job.id).order_by(job_fastas.c.position)
        )
        with self._database.read() as connection:
            digests = connection.scalars(query).all()
        if not digests:
            raise NotFoundError(f"job {job.id} was deleted")
        return cached_index(digests, partial(self._proteins, digests, job.settings.fasta))

    def _proteins(self, digests: Sequence[str], names: Sequence[str]) -> Iterator[Protein]:
        for sha256, name in zip(digests, names, strict=True):
            with TemporaryFile() as file:
                number = 0
                while data := self._piece(sha256, number):
                    file.write(data)
                    number += 1
                file.seek(0)
                yield from read_fasta(file, name)

    def _piece(self, sha256: str, number: int) -> bytes | None:
        query = sa.select(fasta_pieces.c.data).filter_by(sha256=sha256, number=number)
        with self._database.read() as connection:
            data: bytes | None = connection.scalar(query.execution_options(blobs=True))
        return data


def pin_fastas(connection: sa.Connection, job_id: str, names: Sequence[str]) -> None:
    for position, name in enumerate(names):
        query = sa.select(fasta_names.c.sha256).filter_by(name=storable(name))
        sha256 = connection.scalar(query.with_for_update(read=True))
        if sha256 is None:
            problem = f"no FASTA is registered as {name[:80]!r}"
            raise SettingsError(f"fasta: {problem}", {"fasta": problem})
        connection.execute(
            sa.insert(job_fastas).values(job_id=job_id, position=position, sha256=sha256)
        )


def drop_unused_fastas(connection: sa.Connection) -> None:
    lock_registry(connection)
    in_use = sa.union(sa.select(job_fastas.c.sha256), sa.select(fasta_names.c.sha256))
    connection.execute(sa.delete(fasta_pieces).where(fasta_pieces.c.sha256.not_in(in_use)))


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.read, _PIECE_BYTES), b"")


def _to_fasta(found: Found) -> RegisteredFasta:
    return RegisteredFasta(
        found.name, found.sha256, found.proteins, found.residues, moment(found.created_at)
    )
