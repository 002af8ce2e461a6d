import re
import sqlite3

import pytest
import sqlalchemy as sa

from pepladder_models.deployment import Deployment
from pepladder_models.store import Store
from tests.service.fixtures import postgres  # noqa: F401


@pytest.fixture(params=["sqlite", "postgresql"])
def deployment(request, tmp_path):
    if request.param == "sqlite":
        return Deployment(tmp_path)
    return Deployment(tmp_path, request.getfixturevalue("postgres").new_database())


@pytest.fixture(autouse=True)
def _as_sqlite_3_34(monkeypatch):
    """RHEL 9 has that version, which lacks this syntax."""
    monkeypatch.setattr(sqlite3.dbapi2, "sqlite_version_info", (3, 34, 1))  # SQLAlchemy looks here

    def check(connection, _cursor, statement, *_):
        if connection.dialect.name == "sqlite":
            assert not re.search(r"RETURNING|DROP COLUMN|(RIGHT|FULL) (OUTER )?JOIN|->", statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", check)
    yield
    sa.event.remove(sa.Engine, "before_cursor_execute", check)


@pytest.fixture
def store(deployment):
    with Store(deployment) as store:
        store.migrate()
        yield store
