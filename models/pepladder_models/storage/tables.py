"""The tables. Times are seconds since 1970 by the database's clock; see packing.py for blobs.

Spectra and rows are stored hundreds to a row, so that a million cost thousands of writes.
"""

import sqlalchemy as sa

metadata = sa.MetaData()

# One row. Its id marks this database's uploads, should two deployments share a folder.
installation = sa.Table(
    "installation",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("retention_days", sa.Double),  # as the ingest enforces it
)

# An uploaded file's spectra, apart from any analysis. It has the id of the job that brought it.
sources = sa.Table(
    "sources",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("file", sa.Text, nullable=False),
    sa.Column("size", sa.BigInteger, nullable=False),
    sa.Column("sha256", sa.Text, nullable=False),
    # Then "read", or "abandoned" on the way; "deleted" from its last job's end until it is purged.
    sa.Column("state", sa.Text, nullable=False, default="reading"),
    sa.Column("input_format", sa.Text),
    sa.Column("total", sa.Integer, nullable=False, default=0),
    sa.Column("cut", sa.Text),  # where the file breaks off
    sa.Column("build", sa.Text),  # of the ingest that reads it
    # The ingest's lease. Without a holder, `lease_until` is when to ring for it again.
    sa.Column("holder", sa.Text),
    sa.Column("lease_until", sa.Double, nullable=False, default=0),
    sa.Column("deaths", sa.Integer, nullable=False, default=0),
    sa.Index("sources_by_state", "state"),
)

# One analysis of a source.
jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("source_id", sa.Text, nullable=False),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("search_text", sa.Text, nullable=False),  # casefolded, as SQL folds only ASCII
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("priority", sa.Integer, nullable=False),
    sa.Column("state", sa.Text, nullable=False),  # a JobState, or "deleted" until it is purged
    sa.Column("error", sa.Text),
    sa.Column("settings", sa.JSON, nullable=False),
    # These come of the survey; lists read only the copies of its parts. The first release's jobs
    # lack the first three.
    sa.Column("survey", sa.Text),
    sa.Column("findings", sa.JSON(none_as_null=True)),
    sa.Column("warnings", sa.JSON(none_as_null=True)),
    sa.Column("resolved_settings", sa.JSON(none_as_null=True)),
    sa.Column("engine_version", sa.Integer),
    sa.Column("model_digest", sa.Text),  # a registered model's is there from the start
    sa.Column("build", sa.Text),
    sa.Column("restarts", sa.Integer, nullable=False, default=0),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("started_at", sa.Double),
    sa.Column("progress_at", sa.Double),
    sa.Column("finished_at", sa.Double),
    sa.Column("done", sa.Integer, nullable=False, default=0),
    sa.Column("skipped", sa.Integer, nullable=False, default=0),
    sa.Column("work", sa.Double),  # done so far, in spectra's worth; where it is null, `done`
    sa.Column("has_notes", sa.Boolean),  # from its survey until they are purged
    sa.Column("passing_1_percent", sa.Integer),  # from the tally, so that lists need not open it
    sa.Column("passing_5_percent", sa.Integer),
    sa.Column("recent", sa.Double, nullable=False, default=0),  # see rates.py
    sa.Column("interruptions", sa.Integer, nullable=False, default=0),
    sa.Column("tally", sa.LargeBinary),
    sa.Column("obstacle_kind", sa.Text),  # see obstacles.py for these three
    sa.Column("obstacle", sa.JSON(none_as_null=True)),
    sa.Column("paused_until", sa.Double),
    sa.UniqueConstraint("owner", "idempotency_key", name="jobs_by_key"),
    sa.Index("jobs_by_state", "state"),
    sa.Index("jobs_by_age", "created_at"),
    sa.Index("jobs_by_source", "source_id"),
    sa.Index("jobs_with_notes", "has_notes"),
)

# Work still to do: a job's survey, spectra `start` to `stop` of one block, or such cells to pool.
# A finished chunk is deleted.
chunks = sa.Table(
    "chunks",
    metadata,
    sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
    sa.Column("job_id", sa.Text, nullable=False),
    sa.Column("phase", sa.Text, nullable=False, default="sequence"),
    sa.Column("start", sa.Integer, nullable=False),
    sa.Column("stop", sa.Integer, nullable=False),
    sa.Column("state", sa.Text, nullable=False, default="waiting"),  # then queued, then leased
    sa.Column("holder", sa.Text),
    sa.Column("lease_until", sa.Double),  # while queued: when to doubt that the message exists
    sa.Column("deaths", sa.Integer, nullable=False, default=0),
    sa.Column("loader", sa.Text),  # the holder, for as long as it loads the job's proteins
    sa.Index("chunks_by_state", "state", "job_id", "start"),
    sqlite_autoincrement=True,  # an old message must never name a new chunk
)

spectrum_blocks = sa.Table(
    "spectrum_blocks",
    metadata,
    sa.Column("source_id", sa.Text, primary_key=True),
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

# What the passes of pepladder.consensus leave for each other, while their job runs. In these two,
# `start` is a spectrum's index.
notes = sa.Table(
    "notes",
    metadata,
    sa.Column("job_id", sa.Text, primary_key=True),
    sa.Column("start", sa.Integer, primary_key=True),
    sa.Column("cell", sa.Integer, nullable=False),
    sa.Column("data", sa.LargeBinary),  # null for a spectrum that kept killing its worker
    sa.Index("notes_by_cell", "job_id", "cell"),
)

consensus = sa.Table(
    "consensus",
    metadata,
    sa.Column("job_id", sa.Text, primary_key=True),
    sa.Column("start", sa.Integer, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

# The peptides that the cells from `start` on have established.
library_parts = sa.Table(
    "library_parts",
    metadata,
    sa.Column("job_id", sa.Text, primary_key=True),
    sa.Column("start", sa.Integer, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

NOTE_TABLES = notes, consensus, library_parts

workers = sa.Table(
    "heartbeats",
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
    sa.Column("max_priority", sa.Integer),
    sa.UniqueConstraint("name", name="tokens_by_name"),
)

# By a token's name, so that a group still sees the jobs of a revoked one.
memberships = sa.Table(
    "memberships",
    metadata,
    sa.Column("owner", sa.Text, primary_key=True),
    sa.Column("group_name", sa.Text, primary_key=True),
)

# See sharing.py.
shares = sa.Table(
    "shares",
    metadata,
    sa.Column("owner", sa.Text, primary_key=True),
    sa.Column("start", sa.BigInteger, nullable=False),
    sa.Column("finish", sa.BigInteger, nullable=False),
    sa.Column("lead", sa.Integer, nullable=False),
)

# See counters.py.
counters = sa.Table(
    "counters",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("value", sa.BigInteger, nullable=False),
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

# A FASTA file as it was sent, in pieces. It stays while a name or a job refers to it.
fasta_pieces = sa.Table(
    "fasta_pieces",
    metadata,
    sa.Column("sha256", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

# Files that were registered by name, for all to use.
fasta_names = sa.Table(
    "fasta_names",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("sha256", sa.Text, nullable=False),
    sa.Column("proteins", sa.Integer, nullable=False),
    sa.Column("residues", sa.BigInteger, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("owner", sa.Text, nullable=False, server_default=""),
)

# Files that came without a name. Only the owner and its groups know of them.
sent_fastas = sa.Table(
    "sent_fastas",
    metadata,
    sa.Column("owner", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("sha256", sa.Text, nullable=False),
    sa.Column("proteins", sa.Integer, nullable=False),
    sa.Column("residues", sa.BigInteger, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
)

# What a job's FASTA names meant when it was submitted.
job_fastas = sa.Table(
    "job_fastas",
    metadata,
    sa.Column("job_id", sa.Text, primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("sha256", sa.Text, nullable=False),
    sa.Column("sender", sa.Text),  # the owner of the sent file; null for a registered one
)
