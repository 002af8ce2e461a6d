"""A job keeps the cause for which its work was handed back, and a FASTA file has an owner.

A file that was sent without a name passes to the owners of the jobs that use it. One that no job
uses has no known owner, so only admins see it.
"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_FIGURES = ("sha256", "proteins", "residues", "created_at")


def upgrade() -> None:
    op.add_column("jobs", sa.Column("obstacle_kind", sa.Text))
    op.add_column("jobs", sa.Column("obstacle", sa.JSON))
    op.add_column("jobs", sa.Column("paused_until", sa.Double))
    op.add_column("chunks", sa.Column("loader", sa.Text))
    op.add_column("fasta_names", sa.Column("owner", sa.Text, nullable=False, server_default=""))
    op.add_column("job_fastas", sa.Column("sender", sa.Text))
    sent = op.create_table(
        "sent_fastas",
        sa.Column("owner", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("proteins", sa.Integer, nullable=False),
        sa.Column("residues", sa.BigInteger, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
    )
    _give_sent_files_owners(op.get_bind(), sent)


def _give_sent_files_owners(connection: sa.Connection, sent: sa.Table) -> None:
    names = sa.table("fasta_names", *map(sa.column, ("name", *_FIGURES)))
    jobs = sa.table("jobs", sa.column("id"), sa.column("owner"), sa.column("settings", sa.JSON))
    pins = sa.table("job_fastas", *map(sa.column, ("job_id", "position", "sha256", "sender")))
    # Only its name, which the service made up, tells that a file was sent and not registered.
    owners: dict[tuple[str, str], set[str]] = {}
    files = [
        each
        for each in connection.execute(sa.select(names)).mappings()
        if each["name"].endswith(f"-{each['sha256'][:8]}")
    ]
    for file in files:
        owners[file["name"], file["sha256"]] = set()
    uses = sa.select(*pins.c["job_id", "position", "sha256"], *jobs.c["owner", "settings"])
    senders = []
    for job_id, position, sha256, owner, settings in connection.execute(
        uses.where(jobs.c.id == pins.c.job_id)
    ):
        if (key := (settings["fasta"][position], sha256)) in owners:
            owners[key].add(owner)
            senders.append({"job": job_id, "place": position, "sender": owner})
    if senders:
        pin = (pins.c.job_id == sa.bindparam("job")) & (pins.c.position == sa.bindparam("place"))
        connection.execute(sa.update(pins).where(pin), senders)
    for file in files:
        for owner in owners[file["name"], file["sha256"]] or {""}:
            connection.execute(sa.insert(sent), {**file, "owner": owner})
        connection.execute(sa.delete(names).where(names.c.name == file["name"]))
