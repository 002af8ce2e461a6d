"""The one door to a deployment's state. It blocks, and threads may share it."""

from pathlib import Path
from typing import Self

import sqlalchemy as sa

from pepladder_models.deployment import Deployment
from pepladder_models.errors import DeploymentError
from pepladder_models.records import Metrics, ObstacleKind
from pepladder_models.state.chunks import Chunks
from pepladder_models.state.fastas import Fastas
from pepladder_models.state.ingestion import Ingestion
from pepladder_models.state.jobs import Jobs
from pepladder_models.state.metrics import read_metrics, service_rate
from pepladder_models.state.obstacles import count_obstacles
from pepladder_models.state.passes import Notes
from pepladder_models.state.registry import Registry
from pepladder_models.state.removal import Removal
from pepladder_models.state.results import Results
from pepladder_models.state.schedule import Schedule
from pepladder_models.state.tokens import Tokens
from pepladder_models.state.workers import Workers
from pepladder_models.storage.database import Database
from pepladder_models.storage.moving import copy_database
from pepladder_models.storage.uploads import Uploads


class Store:
    """Connects on first use. Any method may raise StoreUnavailableError."""

    def __init__(self, deployment: Deployment) -> None:
        self.database = Database(deployment)
        self.uploads = Uploads(self.database, deployment.data_dir / "uploads")
        self.workers = Workers(self.database)
        self.fastas = Fastas(self.database, deployment.contaminants)
        self.removal = Removal(self.database, self.fastas)
        self.jobs = Jobs(self.database, self.uploads, self.workers, self.removal)
        self.results = Results(self.database)
        self.tokens = Tokens(self.database)
        self.models = Registry(self.database)
        self.ingestion = Ingestion(self.database, self.uploads, self.workers)
        self.chunks = Chunks(self.database, self.workers)
        self.notes = Notes(self.database)
        self.schedule = Schedule(self.database, self.workers)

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

    def move_in(self, sqlite_file: Path) -> dict[str, int]:
        """Copy a stopped service's database into this empty one, and count its rows by table."""
        if self.database.is_sqlite:
            raise DeploymentError("set PEPLADDER_DATABASE_URL to the PostgreSQL to move to")
        if not sqlite_file.is_file():
            raise DeploymentError(f"there is no database at {sqlite_file}")
        self.migrate()
        url = sa.URL.create("sqlite", database=str(sqlite_file)).render_as_string()
        with Store(Deployment(sqlite_file.parent, url)) as old:
            if old.workers.alive():
                raise DeploymentError(
                    f"a service is using {sqlite_file}; stop it, or what it does next is lost"
                )
            old.migrate()
            return copy_database(old.database, self.database)

    def is_migrated(self) -> bool:
        """Raises DeploymentError if a later release has migrated the database."""
        from pepladder_models.migrations import is_current

        return is_current(self.database)

    def metrics(self) -> Metrics:
        return read_metrics(self.database)

    def obstacles(self) -> dict[ObstacleKind, int]:
        return count_obstacles(self.database)

    def rate(self) -> float:
        return service_rate(self.database)
