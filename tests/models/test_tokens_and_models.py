from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from pepladder.errors import SettingsError
from pepladder.sequencing.model import Model, shipped_model
from pepladder.settings import Settings
from pepladder_models.errors import ConflictError, NotFoundError
from pepladder_models.storage import tables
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


def test_weights_go_once_no_name_and_no_job_needs_them(store):
    def stored():
        with store.database.read() as connection:
            return set(connection.scalars(sa.select(tables.model_weights.c.digest)))

    pinned = store.models.add("ours", shipped_model("hcd").to_bytes()).digest
    job_id = submit(store, settings=Settings(model="ours"))
    store.models.add("ours", shipped_model("tof").to_bytes())
    named = store.models.add("ours", shipped_model("cid").to_bytes()).digest
    assert stored() == {pinned, named}
    store.jobs.delete(job_id)
    store.removal.purge()
    assert stored() == {named}


def test_a_name_stays_usable_while_it_is_being_replaced(store):
    versions = [shipped_model(name).to_bytes() for name in ("hcd", "cid")]
    store.models.add("ours", versions[0])
    job_ids = []
    with ThreadPoolExecutor(2) as pool:
        changes = [pool.submit(store.models.add, "ours", data) for data in versions * 15]
        while not all(change.done() for change in changes):
            job_ids.append(submit(store, settings=Settings(model="ours")))
    assert all(change.result() for change in changes)
    for job in {job.model_digest: job for job in map(store.jobs.get, job_ids)}.values():
        assert store.models.for_job(job).digest == job.model_digest
