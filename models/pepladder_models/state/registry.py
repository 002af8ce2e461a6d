"""A lab's own models. They live in the database, so every worker has them."""

import sqlalchemy as sa

from pepladder.errors import ModelError, SettingsError
from pepladder.sequencing.model import Model
from pepladder_models.errors import NotFoundError
from pepladder_models.names import check_name
from pepladder_models.records import Job, RegisteredModel, moment
from pepladder_models.storage.database import Database, Found, storable
from pepladder_models.storage.tables import installation, jobs, model_names, model_weights


class Registry:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, name: str, data: bytes) -> RegisteredModel:
        """Register or replace a name. Jobs already submitted keep the weights that they had."""
        check_name(name)
        model = Model.from_bytes(data)
        named = {
            "name": name,
            "digest": model.digest,
            "instrument": model.instrument,
            "created_at": self._database.now,
        }
        stored = sa.select(model_weights.c.digest).filter_by(digest=model.digest)
        # In place: on PostgreSQL, a job that waits for a deleted row never sees its successor.
        update = sa.update(model_names).filter_by(name=name).values(named)
        with self._database.write() as connection:
            lock_registry(connection)
            if connection.scalar(stored) is None:
                connection.execute(sa.insert(model_weights), {"digest": model.digest, "data": data})
            if not connection.execute(update).rowcount:
                connection.execute(sa.insert(model_names).values(named))
            drop_unused_weights(connection)
            found = connection.execute(sa.select(model_names).filter_by(name=name)).one()
        return _to_model(found)

    def all(self) -> list[RegisteredModel]:
        with self._database.read() as connection:
            found = connection.execute(sa.select(model_names)).all()
        return sorted(map(_to_model, found), key=lambda model: model.name)  # collations differ

    def remove(self, name: str) -> None:
        delete = sa.delete(model_names).where(model_names.c.name == storable(name))
        with self._database.write() as connection:
            lock_registry(connection)
            if not connection.execute(delete).rowcount:
                raise NotFoundError(f"no model is registered as {name[:80]!r}")
            drop_unused_weights(connection)

    def for_job(self, job: Job) -> Model | None:
        """The registered weights that the job was submitted with; None for the shipped ones."""
        if job.settings.model is None:
            return None
        query = sa.select(model_weights.c.data).filter_by(digest=job.model_digest)
        with self._database.read() as connection:
            if data := connection.scalar(query):
                return Model.from_bytes(data)
        raise ModelError(f"job {job.id} needs model {job.model_digest}, which is not here")


def digest_named(connection: sa.Connection, name: str) -> str:
    query = sa.select(model_names.c.digest).where(model_names.c.name == storable(name))
    digest: str | None = connection.scalar(query.with_for_update(read=True))
    if digest is None:
        problem = f"no model is registered as {name[:80]!r}"
        raise SettingsError(f"model: {problem}", {"model": problem})
    return digest


def drop_unused_weights(connection: sa.Connection) -> None:
    """Those that neither a name nor a job refers to."""
    lock_registry(connection)
    pinned = sa.select(jobs.c.model_digest).where(jobs.c.model_digest.is_not(None))
    in_use = sa.union(pinned, sa.select(model_names.c.digest))
    connection.execute(sa.delete(model_weights).where(model_weights.c.digest.not_in(in_use)))


def lock_registry(connection: sa.Connection) -> None:
    """One change at a time, or a file could be dropped while it is being given a name."""
    connection.execute(sa.select(installation).with_for_update())


def _to_model(found: Found) -> RegisteredModel:
    return RegisteredModel(found.name, found.digest, found.instrument, moment(found.created_at))
