"""The one door to a deployment's state. It blocks, and threads may share it."""

from typing import Self

import sqlalchemy as sa

from pepladder_models.deployment import Deployment
from pepladder_models.records import ACTIVE_STATES, FINISHED_STATES, Metrics
from pepladder_models.state.chunks import Chunks
from pepladder_models.state.ingestion import Ingestion
from pepladder_models.state.jobs import Jobs, visible
from pepladder_models.state.registry import Registry
from pepladder_models.state.results import Results
from pepladder_models.state.schedule import Schedule
from pepladder_models.state.tokens import Tokens
from pepladder_models.state.workers import Workers
from pepladder_models.storage.database import Database
from pepladder_models.storage.tables import jobs
from pepladder_models.storage.uploads import Uploads


class Store:
    """Connects on first use. Any method may raise StoreUnavailableError."""

    def __init__(self, deployment: Deployment) -> None:
        self.database = Database(deployment)
        self.uploads = Uploads(self.database, deployment.data_dir / "uploads")
        self.workers = Workers(self.database)
        self.jobs = Jobs(self.database, self.uploads, self.workers)
        self.results = Results(self.database)
        self.tokens = Tokens(self.database)
        self.models = Registry(self.database)
        self.ingestion = Ingestion(self.database, self.uploads)
        self.chunks = Chunks(self.database)
        self.schedule = Schedule(self.database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    def migrate(self) -> None:
        """Create the tables or bring them up to date. Several processes may try at once."""
        from pepladder_models.migrations import upgrade  # Alembic is slow to import

        upgrade(self.database)

    def is_migrated(self) -> bool:
        """Raises DeploymentError if a later release has migrated the database."""
        from pepladder_models.migrations import is_current

        return is_current(self.database)

    def metrics(self) -> Metrics:
        sums = (sa.func.sum(jobs.c[name]) for name in ("done", "skipped", "interruptions"))
        query = sa.select(jobs.c.state, sa.func.count(), *sums).where(visible())
        with self.database.read() as connection:
            by_state = connection.execute(query.group_by(jobs.c.state)).all()
        done, skipped, interruptions = (sum(each[i] for each in by_state) for i in (2, 3, 4))
        active = self.jobs.active()
        return Metrics(
            jobs=dict.fromkeys(ACTIVE_STATES + FINISHED_STATES, 0)
            | {each[0]: each[1] for each in by_state},
            spectra_per_second=sum(job.rate or 0.0 for job in active),
            backlog=sum(job.total - job.done for job in active),
            done=done,
            skipped=skipped,
            interruptions=interruptions,
        )
