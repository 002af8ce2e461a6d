import pytest
import sqlalchemy as sa

from pepladder.errors import SettingsError
from pepladder.model import Model, shipped_model
from pepladder.settings import Settings
from pepladder_models import tables
from pepladder_models.errors import ConflictError, NotFoundError
from tests.models.filling import submit


def test_a_token_works_until_it_is_revoked_and_is_not_stored(store):
    secret, other = store.tokens.create("orbi"), store.tokens.create("ann", admin=True)
    assert (store.tokens.verify(secret).name, store.tokens.verify(secret).admin) == ("orbi", False)
    assert store.tokens.verify(other).admin
    assert store.tokens.verify(secret + "\0\udc80") is None
    with store.database.read() as connection:
        assert secret[3:] not in str(connection.execute(sa.select(tables.tokens)).all())
    with pytest.raises(ConflictError):
        store.tokens.create("orbi")
    store.tokens.revoke("orbi")
    assert store.tokens.verify(secret) is None
    assert [token.name for token in store.tokens.all()] == ["ann"]
    with pytest.raises(NotFoundError):
        store.tokens.revoke("orbi")


def test_bad_names_are_refused(store):
    for name in ("", "a b", "../x", "a\0", "x" * 65):
        with pytest.raises(SettingsError, match="cannot be a name"):
            store.tokens.create(name)


def test_a_job_keeps_its_weights_when_their_name_is_replaced_or_removed(store):
    data = shipped_model("hcd").to_bytes()
    digest = store.models.add("ours", data).digest
    assert digest == Model.from_bytes(data).digest
    job_id = submit(store, settings=Settings(model="ours"))
    store.models.add("ours", shipped_model("cid").to_bytes())
    assert [model.name for model in store.models.all()] == ["ours"]
    store.models.remove("ours")
    assert store.models.all() == []
    assert store.models.for_job(store.jobs.get(job_id)).digest == digest
    with pytest.raises(NotFoundError):
        store.models.remove("ours")
