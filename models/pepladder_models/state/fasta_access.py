"""What a FASTA's name means to a caller, and which files a job holds on to.

A file that was registered by name is shared. One that was only sent is private, as a job is, and
goes with the last job that uses it. The same content is stored once, which no answer may show.
"""

from collections.abc import Sequence

import sqlalchemy as sa

from pepladder.errors import SettingsError
from pepladder.proteins.fasta import MAX_RESIDUES
from pepladder_models.records import Order, RegisteredFasta, moment
from pepladder_models.state.ownership import is_seen_by
from pepladder_models.state.registry import lock_registry
from pepladder_models.storage.database import Found, storable
from pepladder_models.storage.tables import fasta_names, fasta_pieces, job_fastas, sent_fastas

IN_USE = sa.union(*(sa.select(each.c.sha256) for each in (job_fastas, fasta_names, sent_fastas)))
IS_PINNED = sa.exists().where(
    job_fastas.c.sender == sent_fastas.c.owner, job_fastas.c.sha256 == sent_fastas.c.sha256
)


def visible_fastas(
    connection: sa.Connection, viewer: str | None, name: str | None = None, hold: bool = False
) -> list[RegisteredFasta]:
    """Private ones first. With `hold`, none can be removed until the transaction ends."""
    found = []
    for table in (sent_fastas, fasta_names):
        query = sa.select(table).order_by(table.c.name, table.c.owner)
        if table is sent_fastas:
            query = query.where(is_seen_by(table.c.owner, viewer))
        if name is not None:
            query = query.filter_by(name=storable(name))
        if hold:
            query = query.with_for_update(read=True, of=table)
        found += [to_fasta(each, table is fasta_names) for each in connection.execute(query)]
    return found


def resolve_fastas(
    connection: sa.Connection, order: Order, hold: bool = False
) -> list[RegisteredFasta]:
    """The files that the order's names mean. Raises SettingsError if a job cannot have them."""
    files = []
    for place, name in enumerate(order.settings.protein_files):
        named = visible_fastas(connection, None if order.is_admin else order.owner, name, hold)
        if not named:
            setting = "fasta" if place < len(order.settings.fasta) else "contaminants"
            raise _refusal(
                f"none is registered as {name!r:.80}; see `pepladder fasta add`", setting
            )
        files.append(min(named, key=lambda each: (each.shared, each.owner != order.owner)))
    if (residues := sum({each.sha256: each.residues for each in files}.values())) > MAX_RESIDUES:
        raise _refusal(f"these hold {residues:,} residues, and the limit is {MAX_RESIDUES:,}")
    return files


def pin_fastas(connection: sa.Connection, job_id: str, order: Order) -> None:
    for position, file in enumerate(resolve_fastas(connection, order, hold=True)):
        pin = {"job_id": job_id, "position": position, "sha256": file.sha256}
        sender = None if file.shared else file.owner
        connection.execute(sa.insert(job_fastas), pin | {"sender": sender})


def unpin_fastas(connection: sa.Connection, job_id: str) -> bool:
    """For a deleted job. Says whether that has freed any file."""
    pinned = sa.select(job_fastas.c.sender, job_fastas.c.sha256).filter_by(job_id=job_id)
    pins: Sequence[Found] = connection.execute(pinned).all()
    if not pins:
        return False
    lock_registry(connection)
    connection.execute(sa.delete(job_fastas).filter_by(job_id=job_id))
    for sender, sha256 in pins:
        if sender is not None:
            drop_sent(
                connection, (sent_fastas.c.owner == sender) & (sent_fastas.c.sha256 == sha256)
            )
    return drop_unused_fastas(connection)


def drop_sent(connection: sa.Connection, which: sa.ColumnElement[bool]) -> None:
    """Unless a job uses them. Waiting for the lock first lets us see one that is being made."""
    connection.execute(sa.select(sent_fastas).where(which).with_for_update())
    connection.execute(sa.delete(sent_fastas).where(which, ~IS_PINNED))


def drop_unused_fastas(connection: sa.Connection) -> bool:
    lock_registry(connection)
    unused = sa.delete(fasta_pieces).where(fasta_pieces.c.sha256.not_in(IN_USE))
    return bool(connection.execute(unused).rowcount)


def to_fasta(found: Found, is_shared: bool) -> RegisteredFasta:
    figures = found.sha256, found.proteins, found.residues, moment(found.created_at)
    return RegisteredFasta(found.name, *figures, found.owner, is_shared)


def _refusal(problem: str, setting: str = "fasta") -> SettingsError:
    return SettingsError(f"{setting}: {problem}", {setting: problem})
