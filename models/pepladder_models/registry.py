"""A lab's own models. They live in the database, so every worker has them."""

import sqlalchemy as sa

from pepladder.errors import ModelError, SettingsError
from pepladder.model import Model, shipped_model
from pepladder_models.database import Database, storable
from pepladder_models.errors import ConflictError, NotFoundError
from pepladder_models.names import check_name
from pepladder_models.records import Job, RegisteredModel, moment
from pepladder_models.tables import jobs, model_names, model_weights


class Registry:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, name: str, data: bytes) -> RegisteredModel:
        """Register or replace a name. Jobs already submitted keep the weights that they had."""
        check_name(name)
        model = Model.from_bytes(data)
        stored = sa.select(model_weights.c.digest).where(model_weights.c.digest == model.digest)
        insert = sa.insert(model_names).values(
            name=name,
            digest=model.digest,
            instrument=model.instrument,
            created_at=self._database.now,
        )
        try:
            with self._database.write() as connection:
                if connection.scalar(stored.with_for_update()) is None:
                    weights = {"digest": model.digest, "data": data}
                    connection.execute(sa.insert(model_weights), weights)
                connection.execute(sa.delete(model_names).where(model_names.c.name == name))
                created_at = connection.scalars(insert.returning(model_names.c.created_at)).one()
        except sa.exc.IntegrityError:
            raise ConflictError(f"someone else is registering {name!r} just now") from None
        return RegisteredModel(name, model.digest, model.instrument, moment(created_at))

    def all(self) -> list[RegisteredModel]:
        with self._database.read() as connection:
            found = connection.execute(sa.select(model_names).order_by(model_names.c.name))
            return [
                RegisteredModel(each.name, each.digest, each.instrument, moment(each.created_at))
                for each in found
            ]

    def remove(self, name: str) -> None:
        """Free the name, and all weights that neither a name nor a job refers to."""
        pinned = sa.select(jobs.c.model_digest).where(jobs.c.model_digest.is_not(None))
        in_use = sa.union(pinned, sa.select(model_names.c.digest))
        delete = sa.delete(model_names).where(model_names.c.name == storable(name))
        with self._database.write() as connection:
            if not connection.execute(delete).rowcount:
                raise NotFoundError(f"no model is registered as {name[:80]!r}")
            unused = model_weights.c.digest.not_in(in_use)
            connection.execute(sa.delete(model_weights).where(unused))

    def for_job(self, job: Job) -> Model:
        """The weights that the job is pinned to. Raises ModelError if they are not to be had."""
        if job.settings.model is not None:
            query = sa.select(model_weights.c.data).filter_by(digest=job.model_digest)
            with self._database.read() as connection:
                if data := connection.scalar(query):
                    return Model.from_bytes(data)
        elif job.resolved_settings is not None:
            model = shipped_model(job.resolved_settings.instrument)
            if model.digest == job.model_digest:
                return model
        raise ModelError(f"job {job.id} needs model {job.model_digest}, which is not here")


def digest_named(connection: sa.Connection, name: str) -> str:
    query = sa.select(model_names.c.digest).where(model_names.c.name == storable(name))
    digest: str | None = connection.scalar(query.with_for_update(read=True))
    if digest is None:
        problem = f"no model is registered as {name[:80]!r}"
        raise SettingsError(f"model: {problem}", {"model": problem})
    return digest
