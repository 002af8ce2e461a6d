"""Heartbeats: which workers there are, and which are missing."""

from collections.abc import Sequence
from dataclasses import asdict

import sqlalchemy as sa

from pepladder_models.records import Role, Worker
from pepladder_models.storage.database import Database
from pepladder_models.storage.tables import workers

_COMMANDS: dict[Role, str] = {"sequence": "`pepladder worker`", "ingest": "`pepladder ingest`"}


class Workers:
    def __init__(self, database: Database) -> None:
        self._database = database
        alive = sa.select(workers).where(workers.c.alive_until >= database.now)
        self._alive = alive.order_by(workers.c.name)

    def beat(self, worker: Worker) -> None:
        """The worker counts as alive for half a lease from now."""
        now = self._database.now
        values = asdict(worker) | {"alive_until": now + self._database.lease_seconds / 2}
        update = sa.update(workers).where(workers.c.name == worker.name).values(values)
        with self._database.write() as connection:
            if not connection.execute(update).rowcount:
                connection.execute(sa.delete(workers).where(workers.c.alive_until < now))
                connection.execute(sa.insert(workers).values(values))

    def leave(self, name: str) -> None:
        with self._database.write() as connection:
            connection.execute(sa.delete(workers).where(workers.c.name == name))

    def alive(self) -> list[Worker]:
        with self._database.read() as connection:
            found = connection.execute(self._alive)
            return [Worker(each.name, each.role, each.slots, each.build) for each in found]


def engine_of(build: str) -> int:
    return int(build.partition("-")[0])


def newest_build(alive: Sequence[Worker]) -> str | None:
    """Among the workers that sequence. Every process that asks comes to the same one."""
    builds = (worker.build for worker in alive if worker.role == "sequence")
    return max(builds, key=lambda build: (engine_of(build), build), default=None)


def missing_worker(alive: Sequence[Worker], role: Role, build: str | None = None) -> str | None:
    """Why none of these can serve a job of this build; any can if it has none yet."""
    builds = sorted({worker.build for worker in alive if worker.role == role})
    if not builds:
        delay = "; a new installation first compiles for about a minute" * (role == "sequence")
        return f"no {_COMMANDS[role]} is running{delay}"
    if build is None or build in builds:
        return None
    return (
        f"it was begun with engine and model version {build}, and the workers now have "
        f"{', '.join(builds)}; unless one of its own returns, they will start it again"
    )
