"""Spectra are stored apart from the jobs that analyse them, and a job begins with a survey.

Unfinished jobs start again from their stored spectra, as their rows are another engine's. The
first release's workers, should any still run, can no longer change a job or pass for alive: the
columns and the table that they would use are gone.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_MOVED = ("file", "size", "sha256", "input_format", "total", "truncated")
_DROPPED = (*_MOVED, "reading", "holder", "lease_until", "deaths")
_ACTIVE = "state IN ('queued', 'running')"


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":
        # Or a worker that still runs could change a job between our steps.
        op.execute("LOCK TABLE jobs IN ACCESS EXCLUSIVE MODE")
    _add_tables()
    _fill_sources()
    _reshape_jobs()
    _restart_unfinished_jobs()


def _add_tables() -> None:
    op.create_table(
        "sources",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("file", sa.Text(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("input_format", sa.Text()),
        sa.Column("total", sa.Integer(), nullable=False),
        sa.Column("cut", sa.Text()),
        sa.Column("build", sa.Text()),
        sa.Column("holder", sa.Text()),
        sa.Column("lease_until", sa.Double(), nullable=False),
        sa.Column("deaths", sa.Integer(), nullable=False),
    )
    op.create_index("sources_by_state", "sources", ["state"])
    op.create_table(
        "shares",
        sa.Column("owner", sa.Text(), primary_key=True),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("finish", sa.BigInteger(), nullable=False),
        sa.Column("lead", sa.Integer(), nullable=False),
    )
    op.create_table(
        "counters",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("value", sa.BigInteger(), nullable=False),
    )
    op.create_table(
        "memberships",
        sa.Column("owner", sa.Text(), primary_key=True),
        sa.Column("group_name", sa.Text(), primary_key=True),
    )
    op.add_column("tokens", sa.Column("max_priority", sa.Integer()))
    op.add_column("installation", sa.Column("retention_days", sa.Double()))
    op.add_column(
        "chunks", sa.Column("phase", sa.Text(), nullable=False, server_default="sequence")
    )
    op.execute("ALTER TABLE spectrum_blocks RENAME COLUMN job_id TO source_id")
    op.rename_table("workers", "heartbeats")
    op.execute("DELETE FROM heartbeats")


def _fill_sources() -> None:
    # Of a job that was stopped, nothing says whether its file had been read to the end.
    op.execute(f"""
        INSERT INTO sources
            (id, file, size, sha256, state, input_format, total, cut, lease_until, deaths)
        SELECT id, file, size, sha256,
            CASE WHEN {_ACTIVE} AND reading THEN 'reading'
                WHEN {_ACTIVE} OR state = 'succeeded' THEN 'read'
                ELSE 'abandoned' END,
            input_format, total, CASE WHEN truncated THEN error END, 0, 0
        FROM jobs
    """)


def _reshape_jobs() -> None:
    for name in ("source_id", "name", "search_text"):
        op.add_column("jobs", sa.Column(name, sa.Text()))
    for name in ("restarts", "passing_1_percent", "passing_5_percent"):
        op.add_column("jobs", sa.Column(name, sa.Integer()))
    for name in ("findings", "warnings"):
        op.add_column("jobs", sa.Column(name, sa.JSON()))
    op.add_column("jobs", sa.Column("survey", sa.Text()))
    op.execute("UPDATE jobs SET source_id = id, name = file, restarts = 0")
    connection = op.get_bind()
    texts = [
        {"id": job_id, "text": f"{file}\n{owner}".casefold()}
        for job_id, file, owner in connection.execute(sa.text("SELECT id, file, owner FROM jobs"))
    ]
    if texts:
        connection.execute(sa.text("UPDATE jobs SET search_text = :text WHERE id = :id"), texts)
    # On SQLite this copies the table, as only 3.35 and later can drop a column.
    with op.batch_alter_table("jobs") as table:
        for name in _DROPPED:
            table.drop_column(name)
        for name in ("source_id", "name", "search_text", "restarts"):
            table.alter_column(name, nullable=False)
    op.create_index("jobs_by_source", "jobs", ["source_id"])


def _restart_unfinished_jobs() -> None:
    for table in ("row_blocks", "row_keys"):
        op.execute(f"DELETE FROM {table} WHERE job_id IN (SELECT id FROM jobs WHERE {_ACTIVE})")
    op.execute("DELETE FROM chunks")
    op.execute(f"""
        UPDATE jobs SET state = 'queued', restarts = CASE WHEN done > 0 THEN 1 ELSE 0 END,
            done = 0, skipped = 0, recent = 0, tally = NULL, started_at = NULL, progress_at = NULL,
            resolved_settings = NULL, engine_version = NULL, build = NULL
        WHERE {_ACTIVE}
    """)
    op.execute(f"""
        INSERT INTO chunks (job_id, phase, start, stop, state, deaths)
        SELECT jobs.id, 'survey', 0, sources.total, 'waiting', 0
        FROM jobs JOIN sources ON sources.id = jobs.source_id
        WHERE jobs.{_ACTIVE} AND sources.state = 'read'
    """)
