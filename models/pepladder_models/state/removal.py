"""Deleting in two steps: a mark, which hides a job at once, and a purge, which frees its room."""

from collections import Counter

import sqlalchemy as sa

from pepladder_models.records import FINISHED_STATES
from pepladder_models.state.counters import counts_of, keep_counts
from pepladder_models.state.fasta_access import unpin_fastas
from pepladder_models.state.fastas import Fastas
from pepladder_models.state.lifecycle import IS_ACTIVE, lock_source
from pepladder_models.state.registry import drop_unused_weights
from pepladder_models.storage.database import Database, Found
from pepladder_models.storage.tables import (
    NOTE_TABLES,
    consensus,
    installation,
    jobs,
    library_parts,
    notes,
    row_blocks,
    row_keys,
    sources,
    spectrum_blocks,
)

_PURGED_AT_ONCE = 10_000  # spectra a transaction, so that other writers get their turn
_NOTES_AT_ONCE = 2000  # each is a row
_EXPIRED_AT_ONCE = 500


class Removal:
    def __init__(self, database: Database, fastas: Fastas) -> None:
        self._database = database
        self._fastas = fastas

    def mark(self, job_id: str) -> None:
        self._mark(jobs.c.id == job_id)

    def announce_retention(self, days: float | None) -> None:
        """So that the API can show when a job will go, whatever its own environment says."""
        with self._database.write() as connection:
            connection.execute(sa.update(installation).values(retention_days=days))

    def expire(self, days: float) -> list[tuple[str, str, str]]:
        """Mark jobs that finished longer ago than this, and give each one's id, name and owner."""
        expired = self._mark(jobs.c.finished_at < self._database.now - days * 86400)
        return [(job.id, job.name, job.owner) for job in expired]

    def purge(self) -> None:
        """Free the room of deleted jobs, also where an earlier purge was interrupted."""
        deleted = (
            sa.select(jobs.c.id, jobs.c.source_id, sources.c.total)
            .join_from(jobs, sources, sources.c.id == jobs.c.source_id)
            .where(jobs.c.state == "deleted")
        )
        found, has_freed_fasta = self._all(deleted), False
        self._purge_notes()
        for job_id, source_id, total in found:
            self._delete_blocks(row_blocks.c.job_id, job_id, total)
            with self._database.write() as connection:
                lock_source(connection, source_id)
                connection.execute(sa.delete(row_keys).where(row_keys.c.job_id == job_id))
                connection.execute(sa.delete(jobs).where(jobs.c.id == job_id))
                is_used = sa.exists().where(jobs.c.source_id == source_id)
                unused = sa.update(sources).where(sources.c.id == source_id, ~is_used)
                connection.execute(unused.values(state="deleted"))
                drop_unused_weights(connection)
                has_freed_fasta |= unpin_fastas(connection, job_id)
        unused_sources = self._all(sa.select(*sources.c["id", "total"]).filter_by(state="deleted"))
        for source_id, total in unused_sources:
            self._delete_blocks(spectrum_blocks.c.source_id, source_id, total)
            with self._database.write() as connection:
                connection.execute(sa.delete(sources).filter_by(id=source_id))
        if found or unused_sources:
            self._database.release_space(spectrum_blocks, row_blocks, row_keys)
        if has_freed_fasta:
            self._fastas.tidy()

    def _purge_notes(self) -> None:
        """Those of every job that has ended."""
        ended = (
            sa.select(jobs.c.id, sources.c.total)
            .join_from(jobs, sources, sources.c.id == jobs.c.source_id)
            .where(jobs.c.has_notes.is_(True), ~IS_ACTIVE)
        )
        for job_id, total in (found := self._all(ended)):
            for table in (notes, consensus):
                self._delete_blocks(table.c.job_id, job_id, total, _NOTES_AT_ONCE)
            with self._database.write() as connection:
                connection.execute(sa.delete(library_parts).filter_by(job_id=job_id))
                connection.execute(sa.update(jobs).filter_by(id=job_id).values(has_notes=None))
        if found:
            self._database.release_space(*NOTE_TABLES)

    def _all(self, query: sa.Executable) -> list[Found]:
        with self._database.read() as connection:
            return list(connection.execute(query))

    def _delete_blocks(
        self, key: sa.Column[str], value: str, total: int, step: int = _PURGED_AT_ONCE
    ) -> None:
        for stop in range(step, total + step, step):
            delete = sa.delete(key.table).where(key == value, key.table.c.start < stop)
            with self._database.taking_turns(), self._database.write() as connection:
                connection.execute(delete)

    def _mark(self, which: sa.ColumnElement[bool]) -> list[Found]:
        query = (
            sa.select(*jobs.c["id", "name", "owner", "state", "done", "skipped", "interruptions"])
            .where(which, jobs.c.state.in_(FINISHED_STATES))
            .order_by(jobs.c.id)
            .limit(_EXPIRED_AT_ONCE)
        )
        with self._database.write() as connection:
            found = list(connection.execute(query.with_for_update()))
            update = sa.update(jobs).where(jobs.c.id.in_([job.id for job in found]))
            connection.execute(update.values(state="deleted", idempotency_key=None))
            keep_counts(connection, sum(map(counts_of, found), Counter()))
        return found
