"""The tables. Times are seconds since 1970 by the database's clock; see packing.py for blobs.

Spectra and rows are stored hundreds to a row, so that a million cost thousands of writes.
"""

import sqlalchemy as sa

metadata = sa.MetaData()

# One row. Its id marks this database's uploads, should two deployments share a folder.
installation = sa.Table("installation", metadata, sa.Column("id", sa.Text, primary_key=True))

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("file", sa.Text, nullable=False),
    sa.Column("size", sa.BigInteger, nullable=False),
    sa.Column("sha256", sa.Text, nullable=False),
    sa.Column("priority", sa.Integer, nullable=False),
    sa.Column("state", sa.Text, nullable=False),  # a JobState, or "deleted" until it is purged
    sa.Column("error", sa.Text),
    sa.Column("truncated", sa.Boolean, nullable=False, default=False),
    sa.Column("settings", sa.JSON, nullable=False),
    sa.Column("input_format", sa.Text),
    sa.Column("resolved_settings", sa.JSON(none_as_null=True)),
    sa.Column("engine_version", sa.Integer),
    sa.Column("model_digest", sa.Text),
    sa.Column("build", sa.Text),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("started_at", sa.Double),
    sa.Column("progress_at", sa.Double),
    sa.Column("finished_at", sa.Double),
    sa.Column("total", sa.Integer, nullable=False, default=0),
    sa.Column("done", sa.Integer, nullable=False, default=0),
    sa.Column("skipped", sa.Integer, nullable=False, default=0),
    sa.Column("recent", sa.Double, nullable=False, default=0),  # see rates.py
    sa.Column("interruptions", sa.Integer, nullable=False, default=0),
    # The ingest's lease. Without a holder, `lease_until` is when to ring for it again.
    sa.Column("reading", sa.Boolean, nullable=False, default=True),
    sa.Column("holder", sa.Text),
    sa.Column("lease_until", sa.Double, nullable=False),
    sa.Column("deaths", sa.Integer, nullable=False, default=0),
    sa.Column("tally", sa.LargeBinary),  # last, as SQLite reads through a blob to what follows
    sa.UniqueConstraint("owner", "idempotency_key", name="jobs_by_key"),
    sa.Index("jobs_by_state", "state"),
    sa.Index("jobs_by_age", "created_at"),
)

# Work still to do: spectra `start` to `stop` of one block. A finished chunk is deleted.
chunks = sa.Table(
    "chunks",
    metadata,
    sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
    sa.Column("job_id", sa.Text, nullable=False),
    sa.Column("start", sa.Integer, nullable=False),
    sa.Column("stop", sa.Integer, nullable=False),
    sa.Column("state", sa.Text, nullable=False, default="waiting"),  # then queued, then leased
    sa.Column("holder", sa.Text),
    sa.Column("lease_until", sa.Double),  # while queued: when to doubt that the message exists
    sa.Column("deaths", sa.Integer, nullable=False, default=0),
    sa.Index("chunks_by_state", "state", "job_id", "start"),
    sqlite_autoincrement=True,  # an old message must never name a new chunk
)

spectrum_blocks = sa.Table(
    "spectrum_blocks",
    metadata,
    sa.Column("job_id", sa.Text, primary_key=True),
    sa.Column("start", sa.Integer, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

row_blocks = sa.Table(
    "row_blocks",
    metadata,
    sa.Column("job_id", sa.Text, primary_key=True),
    sa.Column("start", sa.Integer, primary_key=True),
    sa.Column("stop", sa.Integer, nullable=False),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

# One column of one row block, for sorting and searching without opening the rows.
row_keys = sa.Table(
    "row_keys",
    metadata,
    sa.Column("job_id", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("start", sa.Integer, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("slots", sa.Integer, nullable=False),
    sa.Column("build", sa.Text, nullable=False),
    sa.Column("alive_until", sa.Double, nullable=False),
)

tokens = sa.Table(
    "tokens",
    metadata,
    sa.Column("sha256", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("admin", sa.Boolean, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.UniqueConstraint("name", name="tokens_by_name"),
)

model_weights = sa.Table(
    "model_weights",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

model_names = sa.Table(
    "model_names",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("digest", sa.Text, nullable=False),
    sa.Column("instrument", sa.Text, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
)
