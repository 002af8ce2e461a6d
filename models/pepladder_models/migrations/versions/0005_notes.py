"""A job's repeats are read together, in passes that leave notes for each other."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("work", sa.Double))
    op.add_column("jobs", sa.Column("has_notes", sa.Boolean))
    op.create_index("jobs_with_notes", "jobs", ["has_notes"])
    op.create_table(
        "notes",
        sa.Column("job_id", sa.Text, primary_key=True),
        sa.Column("start", sa.Integer, primary_key=True),
        sa.Column("cell", sa.Integer, nullable=False),
        sa.Column("data", sa.LargeBinary),
    )
    op.create_index("notes_by_cell", "notes", ["job_id", "cell"])
    for name in ("consensus", "library_parts"):
        op.create_table(
            name,
            sa.Column("job_id", sa.Text, primary_key=True),
            sa.Column("start", sa.Integer, primary_key=True),
            sa.Column("data", sa.LargeBinary, nullable=False),
        )
    if op.get_bind().dialect.name == "postgresql":  # compressing peaks would gain little
        op.execute("ALTER TABLE notes ALTER COLUMN data SET STORAGE EXTERNAL")
